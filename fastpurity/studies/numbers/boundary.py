"""The boundary of entanglement in the paper's systems, by a search at each purity."""

import functools
import math

import numpy as np

from fastpurity import measures
from fastpurity._checks.types import AnyArray
from fastpurity.studies.numbers import greatest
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


def _violation(rho: AnyArray, dims: tuple[int, ...], side: tuple[int, ...]) -> AnyArray:
    return -np.asarray(measures.ppt_margin(rho, dims, subsystem=side, check=False, workers=1))


def _sloped_negativity(rho: AnyArray, dims: tuple[int, ...], side: tuple[int, ...]) -> AnyArray:
    """On PPT states, which are all that a sample near the boundary has, it is minus the margin."""
    values = np.asarray(measures.negativity(rho, dims, subsystem=side, check=False, workers=1))
    if (flat := values == 0).any():
        values[flat] = _violation(rho[flat], dims, side)
    return values


def compute(size: int | None, rng: np.random.Generator) -> Tables:
    curves, onsets = [], []
    points = _POINTS if size is None else min(max(size // 1000, _LEAST_POINTS), _POINTS)
    for cut, (dims, side) in _CUTS.items():
        dim, violation = math.prod(dims), functools.partial(_violation, dims=dims, side=side)
        # Near I/N the least margin is 1/N less a multiple of the radius, so one search finds where
        # it reaches 0. A second one there confirms it.
        excess = 0.25 / dim**2
        inner = greatest(violation, dims, 1 / dim + excess, size, rng).value
        onset = 1 / dim + excess / (1 + dim * inner) ** 2
        margin = -greatest(violation, dims, onset, size, rng).value
        onsets.append({"cut": cut, "dim": dim, "purity": onset, "least_margin": margin})
        purities = onset + (1 - onset) * np.linspace(0, 1, points + 1)[1:] ** 2
        function = functools.partial(_sloped_negativity, dims=dims, side=side)
        found = greatest(function, dims, purities.clip(0, 1), size, rng)
        curves.append(
            {"cut": cut, "purity": purities, "negativity": found.value, "agreeing": found.agreeing}
        )
    return {"negativity": stack(curves), "onset": stack(onsets)}
