"""The numbers of each study. A module has `TABLES`, and `compute(size, rng)` that returns them."""

# The paper's lists of two-qubit purities.
PURITIES_10 = (0.26, 0.30, 0.40, 0.50, 0.60, 0.70, 0.80, 0.90, 0.95, 0.99)
PURITIES_16 = tuple(sorted((*PURITIES_10, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85)))
PURITIES_17 = tuple(sorted((*PURITIES_16, 0.3334)))
