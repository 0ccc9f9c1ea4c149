"""The numbers of each study, and the sweeps and searches that the studies have in common.

Each study's module has `compute(size, rng)`, which returns the tables that its `TABLES` names, in
that order. A `size` of None stands for the study's own sample sizes.
"""

from typing import Any

import numpy as np

import fastpurity as fp
from fastpurity._checks import notices
from fastpurity.studies.tables import Table, stack

# The paper's lists of two-qubit purities, named by their lengths.
PURITIES_10 = (0.26, 0.30, 0.40, 0.50, 0.60, 0.70, 0.80, 0.90, 0.95, 0.99)
PURITIES_16 = tuple(sorted((*PURITIES_10, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85)))
PURITIES_17 = tuple(sorted((*PURITIES_16, 0.3334)))


def whole_sweep(
    functions: Any, dims: Any, purities: Any, size: int, rng: np.random.Generator
) -> fp.Sweep:
    """Run `fp.sweep`, but raise KeyboardInterrupt after Ctrl-C instead of returning early."""
    table = fp.sweep(functions, dims, purities, size, rng=rng)
    if not table.complete:
        raise KeyboardInterrupt
    return table


def scaled_count(size: int | None, states_each: int, minimum: int, maximum: int) -> int:
    """A count of starts or points: one for every `states_each` of `size`, within the limits."""
    return maximum if size is None else min(max(size // states_each, minimum), maximum)


def search(function: Any, dims: Any, purities: Any, size: int | None, rng: Any) -> fp.Extreme:
    """Run `fp.maximize` without its warnings, since the tables record how many starts agree."""
    starts = scaled_count(size, 5000, 1, 8)  # One start evaluates some thousands of states.
    with notices.collecting():
        return fp.maximize(function, dims, purities, starts=starts, rng=rng)


def two_qubit_maxima(names: dict[str, str], purities: Any, size: int | None, rng: Any) -> Table:
    """The maxima that searches find at each purity. `names` maps column names to measures."""
    table: dict[str, Any] = {"purity": purities}
    for key, name in names.items():
        found = search(name, (2, 2), purities, size, rng)
        table |= {key: found.value, f"{key}_agreeing": found.agreeing}
    return stack([table])
