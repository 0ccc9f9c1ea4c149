"""From functions and samplers to summaries: what is computed, and how it is cut up."""
