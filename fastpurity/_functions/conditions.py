"""Conditions on states: what `where` may be, and which states of a batch meet it."""

import math
import operator
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastpurity._checks import arguments, notices
from fastpurity._checks.types import AnyArray
from fastpurity._functions.calling import CheckedFunction, DrawnBatch, Function, name_of
from fastpurity.measures import catalogue
from fastpurity.measures.catalogue import Gives

Where: TypeAlias = Function | Sequence[Function]

_COMPARE: dict[str, Callable[[Any, float], Any]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}
_NUMBER = r"[-+]?(?:\d+/0*[1-9]\d*|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)"
_NAME = r"\w+(?:\(\s*\w+\s*=[^<>]*\))?"  # A measure, which may have options.
_FORM = re.compile(rf"(not\s+)?({_NAME})(?:\s*({'|'.join(_COMPARE)})\s*({_NUMBER}))?", re.ASCII)
_LONGEST = 200
_MANY_DOUBTFUL = 0.05  # Warn if rounding decides the condition for this fraction of a batch.


class Condition(NamedTuple):
    """`relation` is "" or "not" for a function of booleans, and otherwise a comparison."""

    function: Any
    relation: str = ""
    threshold: float = 0.0

    @property
    def is_named(self) -> bool:
        """Whether it uses one of our measures, so that its text describes it fully."""
        measure = catalogue.MEASURES.get(name_of(self.function))
        return isinstance(self.function, str) or bool(measure and measure.function is self.function)

    def __str__(self) -> str:
        """The text that `parsed` reads. A user's function has its name in angle brackets."""
        name = (
            name_of(self.function) if self.is_named else f"<{name_of(self.function).strip('<>')}>"
        )
        if self.relation in _COMPARE:
            return f"{name} {self.relation} {self.threshold!r}"
        return f"{self.relation} {name}".lstrip()

    def check_values(self, are_boolean: bool, are_single: bool) -> None:
        name = name_of(self.function)
        if not are_single:
            raise ValueError(f"a condition must give one value for each state; {name} gives more")
        if are_boolean and self.relation in _COMPARE:
            raise ValueError(
                f"a condition must not compare {name}, which gives booleans: write {name!r} or "
                f"'not {name}'"
            )
        if not are_boolean and self.relation not in _COMPARE:
            way = f", as in '{name} > 0'" if self.is_named else ""
            error = ValueError if isinstance(self.function, str) else TypeError
            raise error(
                f"a condition must give booleans, but {name} gives numbers: compare them{way}"
            )

    def met(self, values: AnyArray) -> AnyArray:
        self.check_values(values.dtype == bool, values.ndim == 1)
        if self.relation in _COMPARE:
            return np.asarray(_COMPARE[self.relation](values, self.threshold))
        return ~values if self.relation else values


class ConditionTest:
    """A condition, applied to states whose eigenvalues have an error of about `rounding`."""

    def __init__(self, condition: Condition, function: CheckedFunction, rounding: float) -> None:
        self._condition, self.function = condition, function
        self._doubt = 0.0  # Rounding may have decided for a value this near the threshold.
        self._has_warned = False
        if not function.bound:  # A user's function shows its faults when it is called.
            return
        measure, is_compared = function.bound.measure, condition.relation in _COMPARE
        is_number = measure.gives is Gives.NUMBER
        # An expectation value is a number or a row, and of any scale, according to its operators.
        condition.check_values(measure.is_boolean, is_number or is_compared)
        if is_number and is_compared:
            self._doubt = 4 * rounding * max(abs(condition.threshold), 1)

    def _watch_rounding(self, values: AnyArray) -> None:
        """Warn if many values differ from the threshold only by rounding error.

        A value of exactly 0 does not count, since a measure gives it after allowing for rounding.
        """
        threshold, doubt = self._condition.threshold, self._doubt
        near = values[np.abs(values - threshold) <= doubt]
        # In single precision a value or two of a small batch come this near by chance.
        by_chance = 2 if doubt > 1e-10 else 0
        doubtful = np.count_nonzero((near != threshold) & (near != 0))
        if doubtful > max(_MANY_DOUBTFUL * len(values), by_chance):
            margin, self._has_warned = 10.0 ** math.ceil(math.log10(10 * doubt)), True
            notices.warn(
                f"rounding error decides the condition {self._condition} for many states, whose "
                f"values lie that near the threshold; move the threshold by {margin:g} or more, so "
                "that they all fall on the side that you mean"
            )

    def met(self, batch: DrawnBatch, shared: bool) -> AnyArray:
        values = self.function.values(batch, shared)
        if 0 < self._doubt < math.inf and not self._has_warned:
            self._watch_rounding(values)
        return self._condition.met(values)


def names_users_function(text: str) -> bool:
    """Whether the `str` of a condition stands for a user's function, which cannot be parsed."""
    return "<" in text.split()[0]


def parsed(text: str) -> Condition:
    found = _FORM.fullmatch(text.strip()) if len(text) <= _LONGEST else None
    if not found or (found[1] and found[3]):
        raise ValueError(
            "a condition must be like 'is_ppt', 'not is_ppt' or 'negativity > 0.1', with <, <=, > "
            f"or >=, not {arguments.shown(text)}; give several as a list"
        )
    negated, name, relation, number = found.groups()
    catalogue.parsed(name, sorted(catalogue.number_names(1) + catalogue.number_names(2)))
    if relation is None:
        return Condition(name, "not" if negated else "")
    return Condition(name, relation, float(Fraction(number) if "/" in number else number))


def checked(where: Any) -> list[Condition]:
    several = isinstance(where, list | tuple) and not isinstance(where, Condition)
    if several and not where:
        raise ValueError("where must not be an empty list")
    found = []
    for each in where if several else [where]:
        if isinstance(each, str):
            found.append(parsed(each))
        elif isinstance(each, Condition) or callable(each):
            found.append(Condition(each) if callable(each) else each)
        else:
            raise TypeError(
                "where must be a string such as 'not is_ppt', a function that gives booleans, or "
                f"a list of those, not {arguments.shown(each)}"
            )
    return found


def rows_that_meet(tests: Sequence[ConditionTest], batch: DrawnBatch, keep: bool) -> AnyArray:
    """The rows of `batch` that pass every test, each of which sees only those that are left.

    With `keep`, `batch` is unchanged afterwards, even if a user's function writes to its states.
    """
    rows, shared = None, keep or len(tests) > 1
    for test in tests:
        left = batch if rows is None else batch.taken(rows)
        met = np.flatnonzero(test.met(left, shared and left is batch))
        rows = met if rows is None else rows[met]
        if not len(rows):
            break
    assert rows is not None
    return rows
