"""A table as it was found in a text, and the matrices or kets that it holds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity.reading._readers import axes, cells, labels, parts
from fastpurity.reading._readers.lines import Line


class Table(NamedTuple):
    name: str
    array: AnyArray
    line: int  # Where it begins.
    #: The lines that are not its rows, each with the number of rows above it.
    asides: Sequence[tuple[int, Line]] = ()
    model: Line | None = None  # One of its rows, if they are lines.


def _layouts(table: AnyArray) -> list[tuple[AnyArray, int]]:
    """Its possible matrices, each time with the rows that one takes."""
    (rows, columns), dim, side = table.shape, min(table.shape), math.isqrt(table.shape[1])
    found = []
    if dim > 1 and rows % dim == columns % dim == 0:
        grid = table.reshape(rows // dim, dim, columns // dim, dim).swapaxes(1, 2)
        found.append((parts.paired(grid.reshape(-1, dim, dim)), dim))
    if side > 1 and side * side == columns:
        found.append((table.reshape(rows, side, side), 1))
    return found


def _alternating(table: AnyArray) -> tuple[AnyArray, int] | None:
    """Its matrices, if they are Hermitian when its columns are real and imaginary parts in turn."""
    (rows, columns), dim = table.shape, table.shape[1] // 2
    if dim < 2 or columns % 2 or rows % dim or table.imag.any():
        return None
    stack = (table[:, ::2] + 1j * table[:, 1::2]).reshape(-1, dim, dim)
    return None if axes.likeness(stack) == axes.UNLIKE else (stack, dim)


def _unstacked(table: Table) -> tuple[AnyArray, int]:
    """Any layout but one square matrix must prove itself by giving states.

    For one matrix of alternating parts it is enough to be the only Hermitian reading.
    """
    array = table.array
    (rows, columns), layouts = array.shape, _layouts(array)
    if rows == columns and axes.likeness(array[None]) != axes.UNLIKE:
        return array, rows
    proven = [each for each in layouts if axes.likeness(each[0]) == axes.LIKE_STATES]
    if len(proven) > 1 and not np.array_equal(proven[0][0], proven[1][0]):
        raise ValueError(f"its table on line {table.line} gives states both by rows and by blocks")
    turns = _alternating(array)
    are_states = turns and axes.likeness(turns[0]) == axes.LIKE_STATES
    if turns and (are_states or (len(turns[0]) == 1 and not proven)):
        rivals = proven or [each for each in layouts if axes.likeness(each[0]) != axes.UNLIKE]
        if not all(np.array_equal(stack, turns[0]) for stack, _ in rivals):
            raise ValueError(
                f"its table on line {table.line} gives Hermitian matrices whether or not its "
                "columns are real and imaginary parts in turn; save complex numbers, one matrix "
                "below another"
            )
        proven = [turns]
    if proven:
        stack, period = proven[0]
        return stack if len(stack) > 1 else stack[0], period
    for place, line in table.asides:
        telling = place or cells.count_numeric(line.cells[: 1 if rows == columns else 2])
        if table.model and line.width == table.model.width and telling:
            raise line.refusal()
    if rows == columns:
        return array, rows
    which = ""
    for stack, _ in layouts:
        good = [axes.likeness(matrix[None]) == axes.LIKE_STATES for matrix in stack[:1000]]
        if any(good) and not all(good):
            which = f", since matrix {good.index(False) + 1} is none"
    raise ValueError(
        f"its table of {rows} rows and {columns} columns, from line {table.line}, is neither a "
        f"square matrix nor a stack of states{which}; if the rows are kets, pass `kets`"
    )


def _check_text(table: Table, period: int) -> None:
    """Text may stand between matrices, but must not be able to stand for a lost one."""
    model, rows = table.model, len(table.array)
    assert model
    texts = [(place, line) for place, line in table.asides if line.width]
    titled = len({place for place, _ in texts if place < rows}) == rows
    header = next((line.cells for place, line in reversed(texts) if place == 0), None)
    run, last = 0, -1
    for place, line in texts:
        alike = (line.width, line.separator) == (model.width, model.separator)
        run, last = (run if place == last else 0) + alike, place
        inside = 0 < place < rows and line.cells != header
        if place % period or (period == 1 and inside and not titled):
            raise line.refusal()
        is_label = place == 0 or line.cells == header or titled
        if run >= period and (cells.count_numeric(line.cells) or not is_label):
            raise line.refusal()


def _gaps(table: Table, period: int) -> list[str]:
    """Warnings of empty rows that could be a state. pandas writes NaN as nothing."""
    runs: dict[int, list[int]] = {}
    for place, line in table.asides:
        if line.is_empty_row:
            runs.setdefault(place, []).append(line.number)
    return [
        f"line {run[0]} begins {len(run)} empty row{'s' * (len(run) > 1)}, enough for a state; any "
        "that was there is missing from the batch"
        for run in runs.values()
        if len(run) >= period
    ][:1]


def _check_scale(table: Table, array: AnyArray, kets: bool) -> None:
    if not (scaling := [line for _, line in table.asides if line.may_scale]):
        return
    square = not kets and array.shape[-1] == array.shape[-2]
    if not (
        np.allclose(np.einsum("...ii", array), 1, 0.06) if square else labels.are_normalised(array)
    ):
        raise ValueError(
            f"line {scaling[0].number}, {scaling[0].text.strip()[:40]!r}, may scale the table, and "
            "nothing is evaluated; multiply it in, or begin the line with #"
        )


def resolved(table: Table, kets: bool, is_alone: bool) -> tuple[AnyArray, list[str]]:
    """Its array, and warnings. Among other names, a table may be anything, and stays as it is."""
    array, period = table.array, 1 if kets else len(table.array)
    if array.ndim == 2 and not kets:
        try:
            array, period = _unstacked(table)
        except ValueError:
            if is_alone:
                raise
    _check_scale(table, array, kets)
    if table.model is None:
        return array, []
    _check_text(table, period)
    return array, _gaps(table, period)
