"""The boundary of entanglement in the paper's systems, by a search at each purity."""

import functools
import math
from typing import Any

import numpy as np

from fastpurity import measures
from fastpurity.studies.numbers import greatest, sloped, violation
from fastpurity.studies.tables import Tables, stack

TABLES = ("negativity", "onset")
# Each system, with one side of each different cut.
_CUTS = {
    "2 | 3": ((2, 3), (0,)),
    "2 | 2 × 2": ((2, 2, 2), (0,)),
    "3 | 3": ((3, 3), (0,)),
    "2 | 2 × 3": ((2, 2, 3), (0,)),
    "2 × 2 | 3": ((2, 2, 3), (2,)),
    "2 | 2 × 2 × 2": ((2, 2, 2, 2), (0,)),
    "2 × 2 | 2 × 2": ((2, 2, 2, 2), (0, 1)),
}
_POINTS, _LEAST_POINTS = 14, 2


def compute(size: int | None, rng: np.random.Generator) -> Tables:
    curves, onsets = [], []
    points = _POINTS if size is None else min(max(size // 1000, _LEAST_POINTS), _POINTS)
    for cut, (dims, side) in _CUTS.items():
        dim = math.prod(dims)
        across: dict[str, Any] = {"dims": dims, "subsystem": side}
        below_zero = functools.partial(violation, **across)
        # Near I/N the least margin is 1/N less a multiple of the radius, so one search finds where
        # it reaches 0. A second one there confirms it.
        excess = 0.25 / dim**2
        inner = greatest(below_zero, dims, 1 / dim + excess, size, rng).value
        onset = 1 / dim + excess / (1 + dim * inner) ** 2
        margin = -greatest(below_zero, dims, onset, size, rng).value
        onsets.append({"cut": cut, "dim": dim, "purity": onset, "least_margin": margin})
        purities = onset + (1 - onset) * np.linspace(0, 1, points + 1)[1:] ** 2
        function = sloped(functools.partial(measures.negativity, **across), **across)
        found = greatest(function, dims, purities.clip(0, 1), size, rng)
        curves.append(
            {"cut": cut, "purity": purities, "negativity": found.value, "agreeing": found.agreeing}
        )
    return {"negativity": stack(curves), "onset": stack(onsets)}
