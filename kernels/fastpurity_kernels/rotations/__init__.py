"""Output stages that apply, or are, a Haar rotation."""
