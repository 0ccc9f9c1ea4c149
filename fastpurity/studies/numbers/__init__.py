"""The numbers of each study. A module has `TABLES`, and `compute(size, rng)` that returns them."""

from typing import Any

import numpy as np

import fastpurity as fp

# The paper's lists of two-qubit purities.
PURITIES_10 = (0.26, 0.30, 0.40, 0.50, 0.60, 0.70, 0.80, 0.90, 0.95, 0.99)
PURITIES_16 = tuple(sorted((*PURITIES_10, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85)))
PURITIES_17 = tuple(sorted((*PURITIES_16, 0.3334)))


def whole_sweep(
    functions: Any, dims: Any, purities: Any, size: int, rng: np.random.Generator
) -> fp.Sweep:
    """A study has no use for part of a curve, so Ctrl-C ends it."""
    table = fp.sweep(functions, dims, purities, size, rng=rng)
    if not table.complete:
        raise KeyboardInterrupt
    return table
