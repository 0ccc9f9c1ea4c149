"""Conditions on states: what `where` may be, and which states of a batch meet it."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray
from fastpurity._functions import expressions
from fastpurity._functions.calling import CheckedFunction, Function, Origin, taken
from fastpurity._functions.expressions import Expression

Where: TypeAlias = Function | Sequence[Function]


def checked(where: Any) -> list[Expression]:
    several = isinstance(where, list | tuple) and not isinstance(where, Expression)
    if several and not where:
        raise ValueError("where must not be an empty list")
    found = []
    for each in where if several else [where]:
        if isinstance(each, str):
            found.append(expressions.parsed(each, "condition"))
        elif isinstance(each, Expression) or callable(each):
            found.append(expressions.expression_of(each))
        else:
            raise TypeError(
                "where must be a string such as 'not is_ppt', a function that gives booleans, or "
                f"a list of those, not {arguments.shown(each)}"
            )
    return found


def rows_that_meet(
    tests: Sequence[CheckedFunction], batch: list[AnyArray], origin: Origin, keep: bool = True
) -> AnyArray:
    """The rows of `batch` that pass every test, each of which sees only those that are left.

    With `keep`, `batch` is unchanged afterwards, even if a user's function writes to its states.
    """
    rows, shared = None, keep or len(tests) > 1
    for test in tests:
        left = batch if rows is None else taken(batch, rows)
        met = np.flatnonzero(test.values(left, shared and left is batch, origin))
        rows = met if rows is None else rows[met]
        if not len(rows):
            break
    return np.arange(len(batch[0])) if rows is None else rows
