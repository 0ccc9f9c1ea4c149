"""Matrices in text. Each way to read a file is tried, and two that differ are an error."""

import codecs
import functools
import gzip
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from fastpurity._checks import notices
from fastpurity._checks.output import bytes_in_words
from fastpurity._checks.types import AnyArray
from fastpurity.reading._readers import bracketed, dialects, market, octave, parts, tables, tabular
from fastpurity.reading._readers.contents import Contents, Entry, damage_reported
from fastpurity.reading._readers.tables import Table

LARGEST_TEXT = 128 * 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN = {"\r\n": "\n", "\r": "\n", "−": "-", "–": "-", "\ufeff": "", "\x1a": ""}
_PLAIN |= dict.fromkeys("\xa0\u2009\u202f", " ") | dict.fromkeys("\x0b\x0c\x85\u2028", "\n")
_CONTINUATION = re.compile(r"(?<!\\)\\\n")
# A spreadsheet's error, such as #N/A, is a spoiled cell and not a comment.
_COMMENT = re.compile(
    r"^[ \t\"]*+(?!#(?:N/A|NV\b|[A-Z/0]++[!?]|#++\"?[,;\t]))(?:[#%]|//).*+"
    r"|\(\*(?:[^*(]|\*(?!\))|\((?!\*))*+\*\)",
    re.MULTILINE,
)
_COMMA_IN_A_NUMBER = re.compile(r"(?<=\d),(?=\d)")
_QUOTED = re.compile(r'"[^"\n]*+"')

Result = TypeVar("Result")


class _Reading(NamedTuple):
    arrays: dict[str, AnyArray]
    warnings: list[str]

    @property
    def rows(self) -> int:
        return sum(math.prod(array.shape[:-1]) for array in self.arrays.values())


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
    if data.startswith(b"Octave-1-"):
        raise ValueError("it is in Octave's own binary format; save it with -v7, or as text")
    if "\0" in text:
        raise ValueError("it is neither text nor a .npy, .npz, MATLAB or HDF5 file")
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return _CONTINUATION.sub("", text)


def _as_one(found: Sequence[AnyArray], kets: bool, is_alone: bool) -> AnyArray:
    """The tables that share a name."""
    if len({array.shape for array in found}) > 1:
        raise ValueError("it holds tables of different shapes under one name")
    array: AnyArray = found[0] if len(found) == 1 else np.stack(found)
    if not kets and len(found) > 1 and array.ndim == 3 and array.shape[1] == array.shape[2]:
        array = parts.paired(array)
        array = array[0] if len(array) == 1 else array
    if array.imag.any():
        return array
    array = np.asarray(parts.joined(array.real.copy(), kets))
    if is_alone and not kets and parts.has_a_lone_imaginary_part(array):
        raise ValueError(
            "it holds an antisymmetric table, which is no state; if that is an imaginary part, "
            "let each follow its real part"
        )
    return array


def _with_imaginary_parts(real: list[Table], imaginary: list[Table]) -> list[Table]:
    """Only the two together can prove a layout."""
    if [table.array.shape for table in real] != [table.array.shape for table in imaginary]:
        raise ValueError(
            f"its real part, from line {real[0].line}, and its imaginary part, from line "
            f"{imaginary[0].line}, have different shapes"
        )
    return [
        a._replace(array=a.array + 1j * b.array, asides=[*a.asides, *b.asides])
        for a, b in zip(real, imaginary, strict=True)
    ]


def _reading(text: str, join_signs: bool, in_brackets: bool, kets: bool) -> _Reading:
    by_name, reading = defaultdict(list), _Reading({}, [])
    found = bracketed.tables(text, join_signs, kets) if in_brackets else []
    for table in found or tabular.tables(text, join_signs, kets):
        by_name[table.name].append(table)
    if not by_name:
        raise ValueError("it holds no table of numbers" if text.strip() else "it is empty")
    pairs = dict(parts.named_pairs(by_name).values())
    for real, imaginary in pairs.items():
        by_name[real] = _with_imaginary_parts(by_name[real], by_name[imaginary])
    for imaginary in pairs.values():
        by_name.pop(imaginary, None)
    for name, named in by_name.items():
        arrays, warnings = zip(
            *(tables.resolved(t, kets, len(by_name) == 1) for t in named), strict=True
        )
        array = reading.arrays[name] = _as_one(arrays, kets, len(by_name) == 1)
        reading.warnings.extend(itertools.chain.from_iterable(warnings))
        if name in pairs:  # Each can still be chosen by its name.
            reading.arrays.update({name: array.real.copy(), pairs[name]: array.imag.copy()})
    return reading


def _with_mark(text: str, decimal: str, kets: bool) -> _Reading:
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


def _only_reading(text: str, decimal: str | None, kets: bool) -> _Reading:
    readings, errors = [], []
    for mark in decimal or _possible_marks(text):
        try:
            readings.append(_with_mark(text, mark, kets))
        except ValueError as error:
            errors.append(error)
    # A row of two numbers also reads as one with a decimal comma, which must not hide its fault.
    if errors and all(a.shape[-1] == 1 for each in readings for a in each.arrays.values()):
        raise errors[0]
    if len({reading.rows for reading in readings}) > 1:
        return max(readings, key=lambda reading: reading.rows)  # The other took rows for titles.
    a, b = (list(reading.arrays.values()) for reading in (readings[0], readings[-1]))
    if len(readings) > 1 and (len(a) != len(b) or not all(map(np.array_equal, a, b))):
        raise ValueError(
            "its commas may be decimal marks or separators; pass `decimal` as ',' or '.'"
        )
    return readings[0]


def parse(text: str, decimal: str | None = None, kets: bool = False) -> dict[str, AnyArray]:
    """The arrays in a text, by name. The subsystem sizes that it states are named dims."""
    if market.BANNER.search(text):
        return {"": market.array(text)}
    dialects.refuse_sparse_prints(text)
    text, dims = dialects.plain(_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text))
    arrays, warnings = _only_reading(text, decimal, kets)
    for message in warnings[:1]:
        notices.warn(message)
    return arrays | ({"dims": np.array(dims)} if dims else {})


def contents(path: Path, decimal: str | None, kets: bool) -> Contents:
    def blamed(read: Callable[[], Result]) -> Result:
        try:
            return read()
        except ValueError as error:
            raise ValueError(f"cannot read {path}: {error}") from None

    text = blamed(functools.partial(decoded, _bytes_of(path)))
    if octave.HEADER.search(text):
        return Contents("text", blamed(lambda: octave.arrays(text, blamed)))
    arrays = blamed(lambda: parse(text, decimal, kets))
    return Contents("text", {name: Entry(a.shape, True, a.view) for name, a in arrays.items()})
