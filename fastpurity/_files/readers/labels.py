"""Labels that look like data: a first row, or first columns, of digits."""

import re

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity._files.readers.lines import Line

# As pandas writes whole numbers. Such a program would not write a row of data as bare digits.
_ALWAYS_FLOATS = re.compile(r"\d\.0(?![\d.])|\dj\)")
_BARE_DIGIT = re.compile(r"(?<![^\s,;])\d(?![^\s,;])")
_INDEX = re.compile(r'"?(?:id|idx|index|unnamed: 0)"?', re.IGNORECASE)
_LONG_DECIMALS = re.compile(r"\.\d{9}")


def _digits(line: Line) -> list[str]:
    return line.cells[line.lead : line.lead + len(line.values)]


def _counts(texts: list[str]) -> bool:
    """Whether they number things from 0 or 1, or spell a basis as 00, 01, 10, 11 do."""
    if len(texts) < 2 or not all(text.isdecimal() and len(text) < 16 for text in texts):
        return False
    if len(texts[0]) > 1:
        return len(set(map(len, texts))) == 1 and not int(texts[0]) and texts == sorted(set(texts))
    return texts[0] in "01" and texts == [str(int(texts[0]) + k) for k in range(len(texts))]


def are_normalised(kets: AnyArray) -> bool:
    with np.errstate(all="ignore"):
        return bool((abs((abs(kets) ** 2).sum(axis=-1) - 1) < 0.02).all())


def _is_header(first: Line, rest: list[Line], kets: bool) -> bool:
    if len(_digits(first)[0]) > 1 or rest[0].width > first.width or first.lead > rest[0].lead:
        return True
    has_bare_digits = any(_BARE_DIGIT.search(line.text) for line in rest)
    if not has_bare_digits and any(_ALWAYS_FLOATS.search(line.text) for line in rest):
        return True
    if not kets:
        return len(rest) + 1 != len(first.values)
    if first.values != [0, 1]:
        return not has_bare_digits or are_normalised(np.array(rest[0].values))
    if not has_bare_digits and any(_LONG_DECIMALS.search(line.text) for line in rest):
        raise ValueError(
            f"line {first.number} may be a ket, or number the columns; write a ket as 0.0 and 1.0, "
            "or delete a header"
        )
    return False


def numbered_header(lines: list[Line], kets: bool) -> Line | None:
    """The line that numbers the columns, if there is one."""
    for place, first in enumerate(lines):
        if _counts(_digits(first)):
            rest = [x for x in lines[place + 1 :] if len(x.values) > (x.width != first.width)]
            return first if rest and _is_header(first, rest, kets) else None
        if first.is_plain:
            # Written as floats, 0, 1, 2, ... is still no ket among others that are normalised.
            counts = kets and first.width > 2 and first.values[1:] == list(range(1, first.width))
            below = [x.values for x in lines[place + 1 :] if len(x.values) == first.width]
            return first if counts and below and are_normalised(np.array(below)) else None
    return None


def _numbers_the_rows(texts: list[str]) -> bool:
    """Straight through, again for each matrix, or once for each matrix."""
    return _counts(list(dict.fromkeys(texts))) or len(texts) == 1


def _is_index(rows: list[Line], table: AnyArray, column: int, kets: bool, headed: bool) -> bool:
    texts = [(_digits(row)[column:] or [""])[0] for row in rows]
    counts, rest = texts[0].isdecimal() and _numbers_the_rows(texts), table[:, column + 1 :]
    if counts and len(texts[0]) > 1:
        return True
    if not kets:
        in_order = len(set(texts[:2])) > 1 or (column == 0 and headed)
        is_square = len(table) == table.shape[1] - column
        return counts and in_order and not is_square and not _fits(table[:, column:])
    if are_normalised(table[:, column:]):
        return False
    if are_normalised(rest):
        return headed or all(map(str.isdecimal, texts))
    return counts and len(set(texts)) == len(rows) > 2 and bool((rest != rest.real.round()).any())


def _fits(table: AnyArray) -> bool:
    """Whether it begins with a matrix of trace 1, below or beside others or as one row."""
    side, root = min(table.shape), round(table.shape[1] ** 0.5)
    traces = [table[:side, :side].trace()] if max(table.shape) % side == 0 else []
    traces += [table[0, :: root + 1].sum()] if root * root == table.shape[1] else []
    return any(abs(trace - 1) < 0.06 for trace in traces)


def index_columns(rows: list[Line], table: AnyArray, above: Line | None, kets: bool) -> int:
    """How many of the first columns of numbers label the rows. `above` is the line before them."""
    first, count = rows[0], 0
    if above:
        corner = above.indent - first.indent
        if corner > 0 and corner + above.width == first.width:
            count = min(max(corner - first.lead, 0), table.shape[1] - 1)
            if kets and are_normalised(table) and not are_normalised(table[:, count:]):
                raise ValueError(f"line {above.number} has an empty cell above a column of data")
            return count
        if (
            above.width == first.width
            and not first.lead
            and _INDEX.fullmatch(above.text.split(above.separator)[0])
        ):
            return min(1, table.shape[1] - 1)
    headed = bool(above and 0 <= first.width - above.width <= 1)
    while count < min(2, table.shape[1] - 1) and _is_index(rows, table, count, kets, headed):
        count += 1
    return count


def without_last_label(kets: AnyArray) -> AnyArray:
    """A last column of whole numbers is a label, if only the rest of each row is normalised."""
    is_whole = (kets[:, -1] == kets[:, -1].real.round()).all()
    is_label = is_whole and are_normalised(kets[:, :-1]) and not are_normalised(kets)
    return kets[:, :-1] if is_label else kets
