"""NumPy's `.npy` and `.npz`, through `numpy.lib.format`."""

import functools
import math
import tokenize
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from fastpurity._checks.types import AnyArray
from fastpurity.reading._readers.lazy_arrays import Contents, Entry, check_unpacked, damage_reported


def _header(path: Path, file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Read a `.npy` header: the shape, whether the order is Fortran's, and the dtype."""
    try:
        early = npy.read_magic(file) == (1, 0)
        read = npy.read_array_header_1_0 if early else npy.read_array_header_2_0
        shape, fortran, dtype = read(file)
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError):
        raise ValueError(f"{path} is truncated or damaged: its header is unreadable") from None
    are_sizes = all(type(size) is int and size >= 0 for size in shape)
    if not are_sizes or math.prod(filter(None, shape)) > 2**56:
        raise ValueError(f"{path} is damaged: its header has the shape {shape}; save it again")
    return shape, fortran, dtype


def _check_no_pickles(path: Path, dtype: np.dtype[Any]) -> None:
    if dtype.hasobject:
        raise ValueError(f"{path} holds pickled Python objects, and pickles are never loaded")


def mapped(path: Path, offset: int, shape: tuple[int, ...], dtype: Any, order: Any) -> AnyArray:
    """A read-only memory map of the array that begins at byte `offset`."""
    needed, found = math.prod(shape) * dtype.itemsize, path.stat().st_size - offset
    if found < needed:
        raise ValueError(f"{path} is truncated: it has {found} of its {needed} bytes of data")
    return np.memmap(path, dtype, "r", offset, shape, order) if needed else np.empty(shape, dtype)


def contents(path: Path, second: bool = False) -> Contents:
    """The array of a `.npy`, or the `second` one, which was appended to the same file."""
    with path.open("rb") as file:
        shape, fortran, dtype = _header(path, file)
        if second:
            file.seek(file.tell() + math.prod(shape) * dtype.itemsize)
            shape, fortran, dtype = _header(path, file)
        _check_no_pickles(path, dtype)
        array = mapped(path, file.tell(), shape, dtype, "F" if fortran else "C")
    return Contents("npy", {"": Entry(shape, dtype.kind in "iufc", lambda: array)})


def _unpacked(path: Path, member: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> AnyArray:
    _check_no_pickles(path, dtype)
    check_unpacked(path, math.prod(shape) * dtype.itemsize)
    with damage_reported(path), zipfile.ZipFile(path) as files, files.open(member) as file:
        return npy.read_array(file, allow_pickle=False)


def archive(path: Path) -> Contents:
    """The members of a `.npz`."""
    arrays = {}
    with damage_reported(path), zipfile.ZipFile(path) as files:
        for member in (name for name in files.namelist() if name.endswith(".npy")):
            with files.open(member) as file:
                shape, _, dtype = _header(path, file)
            load = functools.partial(_unpacked, path, member, shape, dtype)
            arrays[member.removesuffix(".npy")] = Entry(shape, dtype.kind in "iufc", load)
    if not arrays:
        raise ValueError(
            f"{path} is a zip archive, but not a .npz; export a spreadsheet as CSV, and a tensor "
            "with numpy.save"
        )
    return Contents("npz", arrays)
