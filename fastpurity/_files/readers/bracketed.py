"""Matrices in brackets, as NumPy, Mathematica, MATLAB, Julia and JSON write them."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity._files.readers import cells

_START = re.compile(r"[\[{](?:\s*+[\[{]){0,40}+\s*+[-+(]{0,2}\s?(?:[\d.]|I\b)")
_BRACKET = re.compile(r"[\[\]{}]")
_DEEPEST = 30
# What may stand around a matrix. Anything else might scale or transpose it.
_BEFORE = re.compile(
    r"""[\s{]*+(?:"?(\w++)"?(?:\[\d++\]|\([:,\d ]++\))?\s*+[=:]\s*+)?"""
    r"(?:(?:np\.|numpy\.|torch\.)?(?:array|matrix|tensor)\(|(?:Complex)?F\w{2,6})?\s*+"
)
_AFTER = re.compile(
    r"""(?:,\s*+(?:shape=\([\d, ]++\)|dtype=[\w.'"]++))*+\)?[ \t;,}]*+(?:[%#\n"]|$)"""
)
_CONTEXT = 200


def _row(text: str, line: int, join_signs: bool) -> list[Any]:
    found = cells.split(text.replace("\n", " "), join_signs)
    if None in (values := list(map(cells.number, found))):
        raise cells.not_a_number(found, line)
    return values


def _innermost(text: str, line: int, alone: bool, join_signs: bool) -> list[Any]:
    """Alone, it is MATLAB's, whose rows end at a semicolon or a line's end. Else it is one row."""
    if not alone:
        return _row(text, line, join_signs)
    parts = re.split("[;\n]", re.sub(r"\.\.\. *+\n", " ", text))
    return [row for part in parts if (row := _row(part, line, join_signs))]


def _group(text: str, start: int, line: int, join_signs: bool) -> tuple[list[Any], int]:
    """The nested lists of the group that opens at `start`, and where it ends."""
    open_lists: list[list[Any]] = []
    last = start
    for bracket in _BRACKET.finditer(text, start):
        between, last = text[last : bracket.start()], bracket.end()
        if bracket[0] in "]}" and not open_lists[-1]:
            open_lists[-1] += _innermost(between, line, len(open_lists) == 1, join_signs)
        elif stray := between.strip(" \t\n,;"):
            raise cells.not_a_number([stray if stray == "..." else f"{stray}{bracket[0]}"], line)
        line += between.count("\n")
        if bracket[0] in "[{":
            open_lists.append([])
            if len(open_lists) > _DEEPEST:
                raise ValueError(f"line {line} nests its brackets too deeply")
        elif len(open_lists) == 1:
            return open_lists[0], last
        else:
            finished = open_lists.pop()
            open_lists[-1].append(finished)
    raise ValueError(f"a bracket is still open at its end, on line {line}")


def matrices(text: str, join_signs: bool) -> Iterator[tuple[str, AnyArray]]:
    """Each bracketed array of two or more rows or levels, with the name that it is given."""
    position, line = 0, 1
    while start := _START.search(text, position):
        line += text.count("\n", position, start.start())
        closing = _BRACKET.search(text, start.start() + 1)
        inside = text[start.end() : closing.start()] if closing else ""
        if closing and closing[0] in "]}" and not re.search("[;\n]", inside):
            position = closing.end()  # Part of a title, or one row of a table.
            line += start[0].count("\n")
            continue
        nested, position = _group(text, start.start(), line, join_signs)
        context = text[max(start.start() - _CONTEXT, 0) : start.start()]
        before = _BEFORE.fullmatch(re.split(r"[\n;]|,(?=\s*\")", context)[-1])
        if not before or not _AFTER.match(text, position):
            raise ValueError(
                f"the matrix on line {line} is part of an expression, and none is evaluated; "
                "save its value alone"
            )
        try:
            array = np.array(nested, complex)
        except ValueError:
            raise ValueError(f"the matrix on line {line} has rows of different lengths") from None
        yield before[1] or "", array
        line += text.count("\n", start.start(), position)
