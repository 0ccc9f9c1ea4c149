"""The local search behind `maximize` and `minimize`."""
