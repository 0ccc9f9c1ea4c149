"""From functions and samplers to summaries: what is computed, how it is cut up, and where."""
