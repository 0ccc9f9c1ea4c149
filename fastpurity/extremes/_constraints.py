"""The constraints of a search. Each says that a vector g(ρ) lies in a convex set K.

For most constraints, g is the function's value and K is a box. For "is_ppt", g is the whole partial
transpose and K is the cone of positive semidefinite matrices, because the minimum eigenvalue has a
kink where eigenvalues meet. A lower bound on `ppt_margin`, and a negativity or concurrence of 0,
are treated in the same way.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.arrays import frozen
from fastpurity._checks.lazy import imported
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._engine.core import Core
from fastpurity._functions import calling, expressions
from fastpurity._functions.expressions import Expression, name_of
from fastpurity.measures._linear_algebra import eigenvalues, rearranged
from fastpurity.measures._subsystems import Side, bipartitions, transpose_map

if TYPE_CHECKING:
    from scipy.optimize import NonlinearConstraint

Constraints: TypeAlias = "str | NonlinearConstraint | Sequence[str | NonlinearConstraint] | None"

# These are 0 exactly on the PPT states. For the second pair, `tol` has a meaning of its own.
_NEGATIVITIES = "negativity", "log_negativity"
_CONCURRENCES = "concurrence", "entanglement_of_formation"


class Constraint(ABC):
    """A constraint g ∈ K on the values of a `function`. Its `text` names it in messages."""

    def __init__(self, text: str, function: Any, core: Core) -> None:
        self.text = text
        self.checked = calling.checked_function(function, [core])

    def _values(self, states: AnyArray) -> AnyArray:
        values = self.checked.values([states])
        return values.reshape(len(values), -1)

    @abstractmethod
    def rows(self, states: AnyArray) -> Floats:
        """g for each state. It should be smooth, and leave any kinks to K."""

    def scales(self, sizes: Floats) -> Floats:
        """The scales of g, from a typical size for each entry: one for each, or one for all."""
        return sizes

    @abstractmethod
    def excess(self, row: Floats, margin: Floats) -> Floats:
        """`row` minus the nearest point of K, once K is shrunk by a `margin` for each scale."""

    @abstractmethod
    def violations(self, states: AnyArray) -> tuple[Floats, Floats]:
        """Each state's violations of the equalities and of the inequalities, a column per scale.

        An inequality that holds with room to spare has a negative violation. A column that is not
        an equality has 0 in the first array, and one that is not an inequality has -inf in the
        second.
        """


class _Bounds(Constraint):
    """low ≤ g ≤ high, entry by entry, where g is the function's number or vector."""

    def __init__(self, text: str, function: Any, core: Core, low: Any, high: Any) -> None:
        super().__init__(text, function, core)
        self._low, self._high = low, high
        self._require_numbers(bool(self.checked.bound and self.checked.bound.dtype is bool))

    def _require_numbers(self, are_boolean: bool) -> None:
        if are_boolean:
            raise ValueError(
                f"the constraint {self.text} must bound real numbers, since booleans have no "
                "slope; for PPT states write 'is_ppt' alone"
            )

    def rows(self, states: AnyArray) -> Floats:
        rows = self._values(states)
        self._require_numbers(rows.dtype == bool)
        if np.size(self._low) not in (1, rows.shape[1]) or not rows.size:
            raise ValueError(
                f"the constraint {self.text} must return one number for each of its "
                f"{np.size(self._low)} bounds, not {rows.shape[1]} for each state"
            )
        if not np.isfinite(rows).all():
            raise ValueError(
                f"the constraint {self.text} must be finite, but returned NaN or infinity for a "
                "valid state; a state of low rank has eigenvalues of +/-1e-16, so clip them "
                "before taking a root or a logarithm"
            )
        return rows.astype(float)

    def excess(self, row: Floats, margin: Floats) -> Floats:
        margin = np.minimum(margin, (self._high - self._low) / 2)
        excess: Floats = row - row.clip(self._low + margin, self._high - margin)
        return excess

    def violations(self, states: AnyArray) -> tuple[Floats, Floats]:
        rows = self.rows(states)
        outside = np.maximum(self._low - rows, rows - self._high)
        is_equality = self._low == self._high
        return np.where(is_equality, outside, 0), np.where(is_equality, -np.inf, outside)


class _PositiveTranspose(Constraint):
    """No eigenvalue of the partial transpose on one `side` is below `floor`.

    The minimum eigenvalue has a kink where eigenvalues meet, as they do at an optimum. So g is the
    whole matrix, as real and imaginary parts, and K is a cone of positive matrices.
    """

    def __init__(self, asked: Expression, core: Core, floor: float, side: Side) -> None:
        super().__init__(repr(str(asked)), asked.function, core)
        assert self.checked.bound
        self._asked, self._floor, self._dim = asked, floor, core.spec.dim
        self._index_map = transpose_map(self.checked.bound.dims, side)

    def rows(self, states: AnyArray) -> Floats:
        transposed = rearranged(frozen(states.astype(complex)), self._index_map)
        return transposed.reshape(len(states), -1).view(float)

    def scales(self, sizes: Floats) -> Floats:
        return np.full(1, np.linalg.norm(sizes) / self._dim)

    def excess(self, row: Floats, margin: Floats) -> Floats:
        values, vectors = np.linalg.eigh(row.view(complex).reshape(self._dim, self._dim))
        below = np.minimum(values - self._floor - margin[0], 0)
        excess: Floats = ((vectors * below) @ vectors.conj().T).ravel().view(float)
        return excess

    def violations(self, states: AnyArray) -> tuple[Floats, Floats]:
        """The measure that was asked for decides, since it may treat rounding error otherwise."""
        below = self._floor - eigenvalues(frozen(states.astype(complex)), self._index_map)[:, -1:]
        values, (_, relation, threshold) = self._values(states), self._asked
        if relation:
            missed = threshold - values if relation == ">=" else values - threshold
        else:
            missed = ~values * np.maximum(below, math.ulp(0))
        return np.zeros_like(below), np.where(missed > 0, missed, np.minimum(below, 0))


def _ppt_floor(name: str, tol: float | None, relation: str, threshold: float) -> float | None:
    """The floor for the eigenvalues of the partial transpose, if a constraint amounts to one."""
    if name == "ppt_margin" and relation == ">=":
        return threshold
    is_zero = relation in ("<=", "==") and threshold == 0
    if (name == "is_ppt" and not relation) or (is_zero and name in _NEGATIVITIES):
        return -(tol or 0.0)
    return 0.0 if is_zero and name in _CONCURRENCES and not tol else None


def _from_expression(constraint: Expression, core: Core) -> Iterator[Constraint]:
    function, relation, threshold = constraint
    measure, options = expressions.parsed_call(function)
    text = repr(str(constraint))
    if not math.isfinite(threshold):
        raise ValueError(f"the constraint {text} must have a finite bound")
    if not relation and measure.name != "is_ppt":
        raise ValueError(
            "a constraint must be 'is_ppt', or compare a measure with a number by <=, >= or ==, "
            f"not {text}"
        )
    bound = calling.checked_function(function, [core]).bound
    floor = _ppt_floor(measure.name, options.get("tol"), relation, threshold)
    if bound and floor is not None:
        for side in bipartitions(bound.options.get("subsystem", 0), bound.dims):
            yield _PositiveTranspose(constraint, core, floor, side)
    else:
        low = -math.inf if relation == "<=" else threshold
        yield _Bounds(text, function, core, low, math.inf if relation == ">=" else threshold)


def _from_scipy(constraint: NonlinearConstraint, core: Core) -> Constraint:
    text = f"on {name_of(constraint.fun)}"
    low, high = (
        arguments.real_array(name, getattr(constraint, name)).ravel() for name in ("lb", "ub")
    )
    is_row = len(low) == len(high) or 1 in (len(low), len(high))
    if not (is_row and ((low <= high) & (low < np.inf) & (high > -np.inf)).all()):
        raise ValueError(
            f"the constraint {text} must have bounds of matching lengths that a finite value can "
            f"meet, not lb={arguments.shown(constraint.lb)} and "
            f"ub={arguments.shown(constraint.ub)}"
        )
    if np.any(constraint.keep_feasible):
        raise ValueError(f"keep_feasible is not supported; remove it from the constraint {text}")
    low, high = np.broadcast_arrays(low, high)
    return _Bounds(text, constraint.fun, core, low, high)


class CheckedConstraints(list[Constraint]):
    """The argument `constraints`, for the states of that `core`. It pickles as those arguments."""

    def __init__(self, given: Any, core: Core) -> None:
        self._arguments = given, core
        is_several = isinstance(given, list | tuple) and not isinstance(given, Expression)
        for each in given if is_several else [] if given is None else [given]:
            each = expressions.parsed(each, "constraint") if isinstance(each, str) else each
            if isinstance(each, Expression):
                self.extend(_from_expression(each, core))
            elif isinstance(each, imported("scipy.optimize").NonlinearConstraint):
                self.append(_from_scipy(each, core))
            else:
                raise TypeError(
                    "a constraint must be a string such as 'concurrence == 0.5', or SciPy's "
                    f"NonlinearConstraint around a function of a batch, not {arguments.shown(each)}"
                )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments
