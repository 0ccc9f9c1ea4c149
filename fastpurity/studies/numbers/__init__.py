"""The numbers of each study. A module has `TABLES`, and `compute(size, rng)` that returns them."""

from collections.abc import Callable
from typing import Any

import numpy as np

import fastpurity as fp
from fastpurity._checks import notices
from fastpurity._checks.types import AnyArray
from fastpurity.measures import catalogue
from fastpurity.studies.tables import Table, stack

# The paper's lists of two-qubit purities.
_STARTS = 8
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


def starts_for(size: int | None) -> int:
    """A search's starts. One takes some thousands of states."""
    return _STARTS if size is None else min(max(size // 5000, 1), _STARTS)


def greatest(function: Any, dims: Any, purities: Any, size: int | None, rng: Any) -> fp.Extreme:
    """A study records how many starts agree, in place of a warning."""
    with notices.collecting():
        return fp.maximize(function, dims, purities, starts=starts_for(size), rng=rng)


def violation(rho: AnyArray, **cut: Any) -> AnyArray:
    return -np.asarray(fp.measures.ppt_margin(rho, **cut, check=False, workers=1))


def sloped(measure: Callable[..., Any], **cut: Any) -> Callable[[AnyArray], AnyArray]:
    """On PPT states, which are all that a sample near the boundary has, it is minus the margin."""

    def function(rho: AnyArray) -> AnyArray:
        values = np.asarray(measure(rho, check=False, workers=1))
        if (flat := values == 0).any():
            values[flat] = violation(rho[flat], **cut)
        return values

    return function


def two_qubit_maxima(names: dict[str, str], purities: Any, size: int | None, rng: Any) -> Table:
    """A column for each measure, under its key."""
    table: dict[str, Any] = {"purity": purities}
    for key, name in names.items():
        measure = catalogue.named(name)
        function = sloped(measure.function) if measure.flat_at_zero else name
        found = greatest(function, (2, 2), purities, size, rng)
        table |= {key: np.maximum(found.value, 0), f"{key}_agreeing": found.agreeing}
    return stack([table])
