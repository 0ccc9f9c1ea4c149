"""Tables as dicts of equally long columns."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from fastpurity._checks.types import AnyArray

Table: TypeAlias = dict[str, AnyArray]
Tables: TypeAlias = dict[str, Table]


def stack(tables: Iterable[dict[str, Any]]) -> Table:
    """Concatenate tables with the same columns. A scalar is repeated in each row of its table."""
    full = [
        dict(zip(table, np.broadcast_arrays(*map(np.atleast_1d, table.values())), strict=True))
        for table in tables
    ]
    return {name: np.concatenate([table[name] for table in full]) for name in full[0]}


def rows(table: Table, **wanted: Any) -> Table:
    """The rows whose columns have the given values."""
    chosen = np.logical_and.reduce([table[name] == value for name, value in wanted.items()])
    return {name: column[chosen] for name, column in table.items()}


def groups(table: Table, name: str) -> Iterator[tuple[Any, Table]]:
    """Yield each value of a column, in order of first appearance, with its rows."""
    for value in dict.fromkeys(table[name].tolist()):
        yield value, rows(table, **{name: value})
