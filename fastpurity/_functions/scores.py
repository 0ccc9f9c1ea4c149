"""A function that gives one real number for each state, turned so that more is better."""

from typing import Any

import numpy as np

from fastpurity._checks.types import AnyArray, Floats
from fastpurity._functions import quantities
from fastpurity._functions.quantities import Piece, Shape

SMOOTH_INSTEAD = "ppt_margin, in place of is_ppt, negativity or concurrence"


class Score:
    """It pickles to its arguments."""

    def __init__(self, function: Any, shape: Shape, sign: int) -> None:
        self.function, self.sign, self._shape = function, sign, shape
        self.name = quantities.name_of(function)
        if quantities.is_ours(function) and quantities.takes_a_pair(function):
            raise TypeError(f"{self.name} needs a fixed second state: use functools.partial")
        self._quantity = quantities.quantity(function, [shape])
        self.bound = bound = self._quantity.bound
        self._check(bool(bound and bound.measure.is_boolean), are_single=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.function, self._shape, self.sign)

    def _check(self, are_boolean: bool, are_single: bool) -> None:
        if not are_single:
            raise ValueError(f"{self.name} must give one number for each state, not a row of them")
        if are_boolean:
            raise ValueError(
                f"{self.name} must give real numbers, since booleans are a plateau with no slope; "
                f"take one that says how near a state is, such as {SMOOTH_INSTEAD}"
            )

    def __call__(self, drawn: AnyArray, dtype: np.dtype[Any] | None = None) -> Floats:
        """Of states, which stay as they are, or of the spectra of states of that type."""
        values = self._quantity.values(
            Piece([drawn], [drawn.dtype if dtype is None else dtype]), shared=True
        )
        self._check(values.dtype == bool, values.ndim == 1)
        scores: Floats = np.multiply(values, self.sign, dtype=float)
        if np.isnan(scores).any():
            raise ValueError(
                f"{self.name} must not give NaN, but did for a valid state; a state of low rank "
                "has eigenvalues of ±1e-16, so clip them at 0 before a root or a logarithm"
            )
        return scores
