"""The `.npy` format, through `numpy.lib.format`. Nothing is ever unpickled."""

import io
import math
import tokenize
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from fastpurity._checks.types import AnyArray

_OTHER_FORMATS = {
    b"PK": "a zip archive, such as a .npz; save one array with numpy.save",
    b"\x80": "a pickle, and pickles are never loaded; save an array with numpy.save",
}


def header(shape: tuple[int, ...], dtype: np.dtype[Any]) -> bytes:
    buffer = io.BytesIO()
    npy.write_array_header_1_0(buffer, {"descr": dtype.str, "fortran_order": False, "shape": shape})
    return buffer.getvalue()


def open_array(path: Path) -> AnyArray:
    """A read-only memory map, or a ValueError that says what is wrong with the file."""
    with path.open("rb") as file:
        start = file.read(len(npy.MAGIC_PREFIX))
        if not npy.MAGIC_PREFIX.startswith(start) or not start:
            known = (what for magic, what in _OTHER_FORMATS.items() if start.startswith(magic))
            raise ValueError(f"{path} is {next(known, 'not a .npy file' if start else 'empty')}")
        file.seek(0)
        try:
            early = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if early else npy.read_array_header_2_0
            shape, fortran, dtype = read_header(file)
        except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
            raise ValueError(f"{path} is truncated or damaged: its header is unreadable") from None
        offset = file.tell()
    if dtype.hasobject:
        raise ValueError(f"{path} holds pickled Python objects, and pickles are never loaded")
    needed, found = math.prod(shape) * dtype.itemsize, path.stat().st_size - offset
    if found < needed:
        raise ValueError(f"{path} is truncated: it has {found} of its {needed} bytes of data")
    if needed == 0:
        return np.empty(shape, dtype)
    return np.memmap(path, dtype, "r", offset, shape, "F" if fortran else "C")
