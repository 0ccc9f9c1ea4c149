"""Matrices as tables: CSV files, spreadsheets, `numpy.savetxt` and MATLAB's window.

Every line is a row, a label, a heading, a factor, or text that `tables` has still to allow.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity.reading._readers import cells, labels, lines, parts
from fastpurity.reading._readers.lines import Line
from fastpurity.reading._readers.tables import Table

_NAME = r"\s*+([\w.]*+)\s*+(\([:,\d ]++\)|\[[:,\d ]++\])?\s*+=\s*+"
_HEADING = re.compile(_NAME)
_FACTOR = re.compile(rf"(?:{_NAME})?\s*+(?:\((\S{{1,40}})\)|([^\s*×·]++))\s*+[*×·][\s,;]*+")
_COLUMNS = re.compile(r"\s*+Columns? \d++(?: (?:through|and) \d++)?:?\s*+")
_RULE = re.compile(r"[\s|+:]*+(?:(?:[-=_*~─]{2,}+|\\(?:hline|\w{3,6}rule))[\s|+:]*+)++")
_PART = re.compile(parts.WORD, re.IGNORECASE)

_Asides = list[tuple[int, Line]]


@dataclass
class _Block:
    """What follows one heading. MATLAB prints a wide matrix as several panels of columns."""

    name: str = ""
    scale: complex = 1.0
    panels: list[list[Line]] = field(default_factory=lambda: [[]])
    is_page: bool = False


def _after_heading(name: str | None, page: str | None, last: _Block) -> _Block:
    """Octave prints a batch's name alone, and then calls each page ans."""
    continues = page and name == "ans" and (last.is_page or not any(last.panels))
    return _Block((last.name if continues else name) or last.name or name or "", is_page=bool(page))


def _blocks(text: str, join_signs: bool) -> list[_Block]:
    blocks = [_Block()]
    for number, line in enumerate(text.split("\n"), 1):
        if heading := _HEADING.fullmatch(line.rstrip(",;")):
            blocks.append(_after_heading(heading[1], heading[2], blocks[-1]))
        elif (factor := _FACTOR.fullmatch(line)) and (
            scale := cells.number(factor[3] or factor[4])
        ):
            last = blocks[-1]
            blocks.append(_after_heading(factor[1], factor[2], last))
            blocks[-1].scale, blocks[-1].is_page = scale, last.is_page
            if last.scale != 1 and not any(last.panels):
                raise ValueError(f"line {number} has a second factor; multiply them in")
        elif _COLUMNS.fullmatch(line):
            blocks[-1].panels.append([])
        elif line.strip(" ") and not _RULE.fullmatch(line):
            found = lines.read(number, line, join_signs)
            if found.width or found.is_empty_row:
                blocks[-1].panels[-1].append(found)
    return blocks


def _rows(found: list[Line]) -> list[Line]:
    """The lines that have the commonest count of numbers, but not a title such as `dims 2 2`."""

    def is_title(line: Line) -> bool:
        whole = all(cell.isdecimal() for cell in line.cells[line.lead :][: len(line.values)])
        return whole and max(abs(value) for value in line.values) > 1

    plain = [line for line in found if line.is_plain]
    rows = [
        line
        for line in found
        if line.is_plain or (len(line.values) > 1 and not (plain and is_title(line)))
    ]
    widths = Counter(len(line.values) for line in plain + rows)
    width = max(widths, key=widths.__getitem__, default=0)
    return [line for line in rows if len(line.values) == width]


def _check_others(others: list[Line], model: Line | None) -> None:
    """Refuse a line that is not a row, yet has too many numbers for text."""
    for line in others:
        numeric = cells.count_numeric(line.cells)
        if model and line.is_plain:
            raise ValueError(
                f"line {line.number} has {line.width} numbers, and line {model.number} has "
                f"{len(model.values)}"
            )
        as_wide = model is not None and line.width in (model.width, len(model.values))
        starts = cells.count_numeric(line.cells[:1]) or model is None
        is_title = bool(line.lead) and all(map(str.isdecimal, line.cells[line.lead :]))
        if 2 * numeric > line.width and (as_wide or starts) and not is_title:
            raise line.refusal()


def _parts_named(line: Line) -> set[str]:
    """Of "re" and "im", those that its words name."""
    return {part.lower() for part in _PART.findall(line.text)} if not line.is_plain else set()


def _kets_from_parts(rows: list[Line], data: AnyArray, asides: _Asides) -> tuple[AnyArray, _Asides]:
    """Rows that are labelled as real and as imaginary parts, joined in their order."""
    named = [(line, _parts_named(line)) for line in (*rows, *(line for _, line in asides))]
    real, imaginary = ([words == {part} for _, words in named] for part in ("re", "im"))
    is_real, is_imaginary = real[: len(rows)], imaginary[: len(rows)]
    # Alone, "im" in a title is just a word.
    if not (any(is_imaginary) or (any(real) and any(imaginary))):
        return data, asides
    if not 2 * sum(is_real) == 2 * sum(is_imaginary) == len(rows):
        line, _ = named[imaginary.index(True)]
        raise ValueError(
            f"line {line.number} names an imaginary part; begin each row with 'real' or 'imag', "
            "one of each for a ket, or save complex numbers"
        )
    kets = data[is_real] + 1j * data[is_imaginary]
    return kets, [((place + 1) // 2, line) for place, line in asides]


def _check_columns(rows: list[Line], above: Line | None, is_paired: bool) -> None:
    def gaps(row: Line) -> list[int]:
        return row.empty_fields if ",," in row.text or ";;" in row.text or row.indent else []

    model = next((row for row in rows if not row.lead), rows[0])
    expected = gaps(model)
    for row in rows:
        if row.lead == model.lead and gaps(row) != expected:
            odd = row if len(gaps(row)) >= len(expected) else model
            raise ValueError(f"line {odd.number} has an empty cell; write 0 if that is meant")
    if above and above.indent > model.indent and model.separator in ",;":
        names, given = (x.text.split(model.separator) for x in (above, rows[0]))
        if len(names) == len(given) and names[-1].strip() and not given[-1].strip():
            raise ValueError(f"line {rows[0].number} has an empty cell; write 0 if that is meant")
    if (
        above
        and len(_parts_named(above)) == 2
        and above.width >= len(rows[0].values)
        and not is_paired
    ):
        raise ValueError(
            f"line {above.number} names columns of real and imaginary parts; save complex numbers"
        )


def _table(name: str, found: list[Line], kets: bool) -> Table:
    header = labels.numbered_header(found, kets)
    if header:  # Frames that were written one after another repeat it.
        repeats = header.width > 2 or any(len(x.values) > 2 for x in found) or header.indent
        body = [x for x in found if x is not header and not (repeats and x.text == header.text)]
    else:
        body = found
    rows = _rows(body)
    above = next(
        (x for x in reversed(found) if rows and x.number < rows[0].number and x.width), None
    )
    if len(rows) == 1 and rows[0].width - len(rows[0].values) > min(
        rows[0].lead, above.indent if above else 0
    ):
        rows, above = [], None  # One line cannot show that its words are labels.
    numbers, asides, count = {row.number for row in rows}, [], 0
    for line in body:
        count += line.number in numbers
        if line.number not in numbers and not (line is above and line.indent > rows[0].indent):
            asides.append((count, line))
    _check_others([line for _, line in asides], rows[0] if rows else None)
    if not rows:
        return Table(name, np.empty((0, 0)), 0, asides)
    table = np.array([row.values for row in rows], complex)
    data = labels.data_columns(rows, table, above, header, kets)
    _check_columns(rows, above, not kets and data.shape[1] == 2 * len(data))
    if kets:
        data, asides = _kets_from_parts(rows, data, asides)
    return Table(name, data, rows[0].number, asides, rows[0])


def tables(text: str, join_signs: bool, kets: bool) -> Iterator[Table]:
    """The table under each heading."""
    before: list[tuple[int, Line]] = []  # Text that a heading parts from the next table.
    for block in _blocks(text, join_signs):
        panels = []
        for found in block.panels:
            table = _table(block.name, found, kets)
            if table.array.size:
                panels.append(table)
            else:
                before += [aside for aside in table.asides if aside[1].width]
        if len({len(panel.array) for panel in panels}) > 1:
            raise ValueError("its groups of columns have different numbers of rows")
        if panels:
            array = np.hstack([panel.array for panel in panels])
            asides = before + [aside for panel in panels for aside in panel.asides]
            scaled = array if block.scale == 1 else array * block.scale
            yield panels[0]._replace(array=scaled, asides=asides)
            before = []
        elif block.scale != 1:
            raise ValueError("it has a factor with no table below it; multiply it in")
