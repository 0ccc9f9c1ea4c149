"""The text that Octave's `save` writes by default: a header of comments for each variable."""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastpurity._checks.arguments import MAX_DIM
from fastpurity._checks.types import AnyArray
from fastpurity.reading._readers import cells
from fastpurity.reading._readers.contents import LARGEST_UNPACKED, Entry

HEADER = re.compile(r"^[#%] name: (.++)\n++[#%] type: (.++)", re.MULTILINE)
_FIELD = re.compile(r"[#%] (\w++): (\d{1,9})\s*+")


class _Variable(NamedTuple):
    kind: str
    line: int
    fields: dict[str, int]
    rows: list[tuple[int, str]]

    def numbers(self, rows: list[tuple[int, str]], each: int, count: int) -> AnyArray:
        """`count` rows of `each` numbers."""
        values = []
        for line, text in rows:
            values.append(list(map(cells.number, found := cells.split(text, False))))
            if None in values[-1]:
                raise cells.not_a_number(found, line)
            if len(found) != each:
                raise ValueError(
                    f"line {line} has {len(found)} numbers, and its header says {each}"
                )
        if len(rows) != count:
            raise ValueError(
                f"line {self.line} begins {len(rows)} rows, and its header says {count}"
            )
        array = np.array(values, complex).reshape(count, each)
        return array if "complex" in self.kind else array.real.copy()

    @property
    def shape(self) -> tuple[int, ...]:
        if "ndims" not in self.fields:
            return self.fields.get("rows", 0), self.fields.get("columns", 0)
        sizes = self.rows[0][1].split() if self.rows else []
        if len(sizes) != self.fields["ndims"] or not all(
            s.isdecimal() and len(s) < 10 for s in sizes
        ):
            raise ValueError(f"line {self.line} begins a variable that does not give its sizes")
        return tuple(map(int, sizes))

    def array(self) -> AnyArray:
        shape = self.shape
        if "ndims" in self.fields:
            return self.numbers(self.rows[1:], 1, math.prod(shape)).reshape(shape, order="F")
        if "diagonal" not in self.kind and "sparse" not in self.kind:
            return self.numbers(self.rows, shape[1], shape[0])
        if "diagonal" in self.kind:
            values = self.numbers(self.rows, 1, min(shape))[:, 0]
            places = np.tile(np.arange(len(values)), (2, 1))
        else:
            listed = self.numbers(self.rows, 3, self.fields.get("nnz", 0))
            values, places = listed[:, 2], listed[:, :2].real.T - 1
            if not ((places >= 0) & (shape > places.T).T & (places == places.round())).all():
                raise ValueError(f"line {self.line} begins a matrix with an entry outside it")
        if max(shape) > MAX_DIM:
            raise ValueError(f"line {self.line} begins a matrix of more than {MAX_DIM} rows")
        array = np.zeros(shape, values.dtype)
        array[*places.astype(int)] = values
        return array


def _stacked(variables: list[_Variable]) -> AnyArray:
    """The elements of a cell array share a name."""
    first = variables[0]
    if len({each.shape for each in variables}) > 1:
        raise ValueError(f"line {first.line} begins matrices of different shapes under one name")
    if 16 * len(variables) * math.prod(first.shape) > LARGEST_UNPACKED:
        raise ValueError(f"line {first.line} begins more than can be unpacked")
    return np.stack([each.array() for each in variables]) if variables[1:] else first.array()


def _members(kind: str, fields: dict[str, int], rows: list[tuple[int, str]]) -> int:
    """How many of the variables that follow belong directly to this one."""
    if kind.endswith("cell"):
        return math.prod(_Variable(kind, rows[0][0] if rows else 0, fields, rows).shape)
    return fields.get("length", 0) if kind.endswith(("struct", "class", "handle")) else 0


def arrays(text: str, opened: Callable[[Callable[[], AnyArray]], AnyArray]) -> dict[str, Entry]:
    """Each is parsed when it is chosen, through `opened`. A field is named as in `old.rho`."""
    (before, *pieces), by_name = HEADER.split(text), defaultdict(list)
    line = 1 + before.count("\n")
    parents: list[str] = []  # For each member that is still to come, its structure or cell array.
    for number, row in enumerate(before.split("\n"), 1):
        if row.strip()[:1] not in "#%" and cells.count_numeric(cells.split(row, False)[:1]):
            raise ValueError(f"line {number} has numbers that belong to no variable")
    for own, kind, body in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True):
        numbered = [(n, row) for n, row in enumerate(body.split("\n"), line + 1) if row.strip()]
        fields = {m[1]: int(m[2]) for _, row in numbered if (m := _FIELD.fullmatch(row))}
        rows = [(n, row) for n, row in numbered if not row.startswith(("# ", "% "))]
        parent = parents.pop() if parents else ""
        name = parent if own == "<cell-element>" else f"{parent}.{own.strip()}".lstrip(".")
        parents += [name] * min(
            _members(kind.strip(), fields, rows), len(pieces) // 3 - len(parents)
        )
        if kind.strip().endswith("matrix") and "permutation" not in kind:
            by_name[name].append(_Variable(kind, line, fields, rows))
        elif own == "<cell-element>" and kind.strip() != "cell":
            by_name[name].append(_Variable(kind, line, {}, rows))
        line += 1 + body.count("\n")
    return {
        name: Entry(
            (len(each),) * (len(each) > 1) + each[0].shape,
            "bool" not in each[0].kind,
            functools.partial(opened, functools.partial(_stacked, each)),
        )
        for name, each in by_name.items()
    }
