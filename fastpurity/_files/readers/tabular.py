"""Matrices as tables: CSV files, spreadsheets, `numpy.savetxt` and MATLAB's window."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity._files.readers import cells

_HEADING = re.compile(r"\s*+(\w*+)\s*+(?:\([:,\d ]++\)|\[[:,\d ]++\])?\s*+=\s*+")
_COLUMNS = re.compile(r"\s*+Columns? \d++(?: (?:through|and) \d++)?:?\s*+")
_SCALE = re.compile(r"\s*+(\d\.\d++e[+-]\d{1,3})\s*+\*\s*+")
_EDGES = " \t[]{},;"


class _Line(NamedTuple):
    number: int
    values: list[Any]  # None where a cell is not a number.
    cells: list[str]  # Kept only if there is such a cell.


@dataclass
class _Block:
    """What follows one heading. MATLAB prints a wide matrix as several panels of columns."""

    name: str = ""
    scale: float = 1.0
    panels: list[list[_Line]] = field(default_factory=lambda: [[]])


def _blocks(text: str, join_signs: bool) -> list[_Block]:
    blocks = [_Block()]
    for number, line in enumerate(text.split("\n"), 1):
        if heading := _HEADING.fullmatch(line):
            blocks.append(_Block(heading[1] or blocks[-1].name))
        elif scale := _SCALE.fullmatch(line):
            blocks[-1].scale = float(scale[1])
        elif _COLUMNS.fullmatch(line):
            blocks[-1].panels.append([])
        elif found := cells.split(line.strip(_EDGES), join_signs):
            values = list(map(cells.number, found))
            blocks[-1].panels[-1].append(_Line(number, values, found if None in values else []))
    return blocks


def _counts_up(values: list[Any]) -> bool:
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _data_lines(lines: list[_Line]) -> list[_Line]:
    """Without titles, and without a first or last column of words."""
    plain, labelled = [line for line in lines if not line.cells], []
    for line in (line for line in lines if line.cells):
        inner = line.values[line.values[0] is None :]
        while inner and inner[-1] is None:
            inner.pop()
        if len(inner) > 1 and None not in inner:
            labelled.append(_Line(line.number, inner, []))
    if len(labelled) > 1 and all(_counts_up(line.values) for line in plain):
        return labelled
    for line in lines:
        width, wrong = len(line.values), line.values.count(None)
        among_rows = plain and width == len(plain[0].values) and 0 < 2 * wrong < width
        if among_rows or (wrong < width and "..." in line.cells):
            raise cells.not_a_number(line.cells, line.number)
    return plain


def _table(lines: list[_Line], kets: bool) -> AnyArray:
    """Without a first row and a first column that only number the others."""
    rows = _data_lines(lines)
    widths = {len(row.values) for row in rows}
    numbered = len(rows) > 1 and _counts_up(rows[0].values)
    if numbered and (len(widths) > 1 or not (kets or widths == {len(rows)})):
        rows = rows[1:]
    for row in rows:
        if len(row.values) != len(rows[0].values):
            raise ValueError(
                f"line {row.number} has {len(row.values)} numbers, and line {rows[0].number} has "
                f"{len(rows[0].values)}"
            )
    table = np.array([row.values for row in rows], complex)
    indexed = (
        rows and (numbered or table.shape[1] == len(table) + 1) and len(table) != table.shape[1]
    )
    return table[:, 1:] if indexed and _counts_up(table[:, 0].tolist()) else table


def matrices(text: str, join_signs: bool, kets: bool) -> Iterator[tuple[str, AnyArray]]:
    """The table under each heading, with the name that it is given."""
    for block in _blocks(text, join_signs):
        panels = [table for lines in block.panels if (table := _table(lines, kets)).size]
        if len({len(panel) for panel in panels}) > 1:
            raise ValueError("its groups of columns have different numbers of rows")
        if panels:
            table = np.hstack(panels)
            yield block.name, table if block.scale == 1 else table * block.scale
