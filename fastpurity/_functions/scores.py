"""A score: a function that returns one real number for each state, where higher is better."""

from typing import Any

import numpy as np

from fastpurity._checks.types import AnyArray, Floats
from fastpurity._engine.core import Core
from fastpurity._functions import calling
from fastpurity._functions.expressions import name_of

#: Advice for messages about a score that has a plateau.
SMOOTH_INSTEAD = "ppt_margin, in place of is_ppt, negativity or concurrence"
#: The number of states at which a user's score is tested for noise.
TESTED_STATES = 16


class Score:
    """`function` times `sign`, which is 1 to maximise it and -1 to minimise it."""

    def __init__(self, function: Any, core: Core, sign: int) -> None:
        self.function, self.core, self.sign = function, core, sign
        self.name = name_of(function)
        self.checked = calling.checked_function(function, [core])
        self.bound = bound = self.checked.bound
        self.is_flat_at_zero = bool(bound and bound.measure.flat_at_zero)
        self._check(bool(bound and bound.dtype is bool), are_single=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.function, self.core, self.sign)

    def _check(self, are_boolean: bool, are_single: bool) -> None:
        if not are_single:
            raise ValueError(f"{self.name} must return one number for each state, not an array")
        if are_boolean:
            raise ValueError(
                f"{self.name} must return real numbers, since booleans are a plateau with no "
                "slope; use a function that measures how close a state is to the condition, such "
                f"as {SMOOTH_INSTEAD}"
            )

    def __call__(self, drawn: AnyArray) -> Floats:
        """The score of each state or spectrum. `drawn` is left unchanged."""
        values = self.checked.values([drawn])
        self._check(values.dtype == bool, values.ndim == 1)
        scores: Floats = np.multiply(values, self.sign, dtype=float)
        if np.isnan(scores).any():
            raise ValueError(
                f"{self.name} must not return NaN, but did for a valid state; a state of low rank "
                "has eigenvalues of +/-1e-16, so clip them at 0 before taking a root or a "
                "logarithm"
            )
        return scores
