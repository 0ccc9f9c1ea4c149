"""Matrices in text. Each way to read a file is tried, and two that differ are an error."""

import codecs
import gzip
import math
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from fastpurity._checks.output import bytes_in_words
from fastpurity._checks.types import AnyArray
from fastpurity._files.readers import axes, bracketed, tabular
from fastpurity._files.readers.contents import Contents, Entry, damage_reported

LARGEST_TEXT = 128 * 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN = {"\r\n": "\n", "\r": "\n", "\\\n": "", "−": "-", "–": "-", "\ufeff": "", "\x1a": ""}
_PLAIN |= dict.fromkeys("\xa0\u2009\u202f", " ") | dict.fromkeys("\x0b\x0c\x85\u2028", "\n")
_COMMENT = re.compile(r"^[ \t\"]*+[#%].*+|\(\*(?:[^*(]|\*(?!\))|\((?!\*))*+\*\)", re.MULTILINE)
_COMMA_IN_A_NUMBER = re.compile(r"(?<=\d),(?=\d)")
_QUOTED = re.compile(r'"[^"\n]*+"')


def _bytes_of(path: Path) -> bytes:
    with path.open("rb") as file:
        too_large, packed = path.stat().st_size > LARGEST_TEXT, file.read(2) == b"\x1f\x8b"
    data = bytearray()
    with damage_reported(path), gzip.open(path) if packed else path.open("rb") as source:
        # One read up to the limit would reserve that much memory for any file.
        while not too_large and len(data) <= LARGEST_TEXT and (block := source.read(2**20)):
            data += block
    if too_large or len(data) > LARGEST_TEXT:
        raise ValueError(
            f"{path} is in no binary format that is known, and is over the limit for text, "
            f"{bytes_in_words(LARGEST_TEXT)}; store it as .npy or HDF5"
        )
    return bytes(data)


def decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in (start := data[:200]):
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:  # The old code pages agree on all that a number is made of.
        text = data.decode("cp1252", "replace")
    if "\0" in text:
        raise ValueError("it is neither text nor a .npy, .npz, MATLAB or HDF5 file")
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)


def _unstacked(table: AnyArray) -> AnyArray:
    """A table of several matrices, one below or beside the other, must prove it by being states."""
    if table.ndim > 2 or table.shape[0] == table.shape[1]:
        return table
    (rows, columns), dim = table.shape, min(table.shape)
    if dim > 1 and rows % dim == columns % dim == 0:
        grid = table.reshape(rows // dim, dim, columns // dim, dim).swapaxes(1, 2)
        if axes.likeness(stack := grid.reshape(-1, dim, dim)) == axes.LIKE_STATES:
            return stack
    raise ValueError(
        f"its table of {rows} rows and {columns} columns is neither a square matrix nor a stack of "
        "states; a line with anything but numbers counts as a title, and if the rows are kets, "
        "pass kets (--kets)"
    )


def _reading(text: str, join_signs: bool, in_brackets: bool, kets: bool) -> dict[str, AnyArray]:
    by_name = defaultdict(list)
    found = list(bracketed.matrices(text, join_signs)) if in_brackets else []
    for name, table in found or tabular.matrices(text, join_signs, kets):
        by_name[name].append(table)
    if not by_name:
        raise ValueError("it holds no table of numbers" if text.strip() else "it is empty")
    arrays = {}
    for name, tables in by_name.items():
        if len({table.shape for table in tables}) > 1:
            raise ValueError("it holds tables of different shapes under one name")
        array = tables[0] if len(tables) == 1 else np.stack(tables)
        array = array if kets or len(by_name) > 1 else _unstacked(array)
        arrays[name] = array if array.imag.any() else array.real.copy()
    return arrays


def _with_mark(text: str, decimal: str, kets: bool) -> dict[str, AnyArray]:
    if decimal == "," and re.search('",|,"', text):
        text = _QUOTED.sub(lambda cell: _COMMA_IN_A_NUMBER.sub(".", cell[0]), text)
    elif decimal == ",":  # The other commas then separate nothing.
        text = _COMMA_IN_A_NUMBER.sub(".", text).replace(",", "\N{SMALL COMMA}")
    try:
        return _reading(text, True, decimal == ".", kets)
    except ValueError as error:
        try:
            return _reading(text, False, decimal == ".", kets)
        except ValueError:
            raise error from None


def _possible_marks(text: str) -> str:
    """The likelier first."""
    if not _COMMA_IN_A_NUMBER.search(text) or re.search(
        r"\d\.\d++(?:[eE]?[+-][\d.]++)*+[ij]?,-?\d++\.\d", text
    ):
        return "."
    in_brackets = re.search(r"[\[{]\s*+[\[{\d.-]", text)
    if not in_brackets and re.search(r'\d,\d[^\s;"]{0,60}+(?:[;\t] *+-?\d|")', text):
        return ",." if '"' in text else ","
    return ".,"


def _rows(reading: dict[str, AnyArray]) -> int:
    return sum(math.prod(array.shape[:-1]) for array in reading.values())


def parse(text: str, decimal: str | None = None, kets: bool = False) -> dict[str, AnyArray]:
    """The arrays in a text, by name."""
    readings, errors = [], []
    for mark in decimal or _possible_marks(text):
        try:
            readings.append(_with_mark(text, mark, kets))
        except ValueError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    if len(readings) > 1 and len(set(map(_rows, readings))) > 1:
        return max(readings, key=_rows)  # The other took rows of numbers for titles.
    a, b = (list(reading.values()) for reading in (readings[0], readings[-1]))
    if len(readings) > 1 and (len(a) != len(b) or not all(map(np.array_equal, a, b))):
        raise ValueError(
            "its commas may be decimal marks or separators; pass decimal (--decimal) as ',' or '.'"
        )
    return readings[0]


def contents(path: Path, decimal: str | None, kets: bool) -> Contents:
    data = _bytes_of(path)
    try:
        arrays = parse(decoded(data), decimal, kets)
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from None
    return Contents("text", {name: Entry(a.shape, True, a.view) for name, a in arrays.items()})
