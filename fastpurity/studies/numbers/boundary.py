"""The boundary of entanglement in the paper's systems, by a search at each purity."""

import functools
import math
from typing import Any

import numpy as np

from fastpurity import measures
from fastpurity._checks.types import AnyArray
from fastpurity.studies.numbers import scaled_count, search
from fastpurity.studies.tables import Tables, stack

TABLES = ("negativity", "onset")
# The dims of each bipartition, and the subsystems on one of its sides.
_BIPARTITIONS = {
    "2 | 3": ((2, 3), (0,)),
    "2 | 2 × 2": ((2, 2, 2), (0,)),
    "3 | 3": ((3, 3), (0,)),
    "2 | 2 × 3": ((2, 2, 3), (0,)),
    "2 × 2 | 3": ((2, 2, 3), (2,)),
    "2 | 2 × 2 × 2": ((2, 2, 2, 2), (0,)),
    "2 × 2 | 2 × 2": ((2, 2, 2, 2), (0, 1)),
}


def _violation(rho: AnyArray, **bipartition: Any) -> AnyArray:
    """Minus the minimum eigenvalue of the partial transpose, which is at most 0 for a PPT state."""
    return -np.asarray(measures.ppt_margin(rho, **bipartition, check=False, workers=1))


def compute(size: int | None, rng: np.random.Generator) -> Tables:
    curves, onsets = [], []
    points = scaled_count(size, 1000, 2, 14)
    for label, (dims, side) in _BIPARTITIONS.items():
        dim = math.prod(dims)
        bipartition: dict[str, Any] = {"dims": dims, "subsystem": side}
        violation = functools.partial(_violation, **bipartition)
        # Near I/N, the maximum violation at the excess e = μ - 1/N is v = c √e - 1/N for some c.
        # One search gives v and so c, and v then reaches 0 at the purity 1/N + e / (1 + N v)².
        # A second search at that purity confirms it.
        excess = 0.25 / dim**2
        inner = search(violation, dims, 1 / dim + excess, size, rng).value
        onset = 1 / dim + excess / (1 + dim * inner) ** 2
        margin = -search(violation, dims, onset, size, rng).value
        onsets.append({"cut": label, "dim": dim, "purity": onset, "least_margin": margin})
        # μ = onset + (1 - onset) t² for evenly spaced t, which is densest near the onset.
        purities = onset + (1 - onset) * np.linspace(0, 1, points + 1)[1:] ** 2
        function = functools.partial(measures.negativity, **bipartition)
        found = search(function, dims, purities.clip(0, 1), size, rng)
        maxima = {"negativity": found.value, "agreeing": found.agreeing}
        curves.append({"cut": label, "purity": purities, **maxima})
    return {"negativity": stack(curves), "onset": stack(onsets)}
