"""Arrays in other people's files. Nothing is ever unpickled or evaluated."""

import contextlib
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from fastpurity.reading._readers import hdf5, matlab, npy, text
from fastpurity.reading._readers.contents import Contents

_HDF5 = b"\x89HDF\r\n\x1a\n"


def _is_matlab_4(start: bytes) -> bool:
    """It has no mark: only a type code, two sizes, a complex flag and a name."""
    for order in "<>" if len(start) > 20 else "":
        code, _, _, is_complex, length = struct.unpack_from(f"{order}5I", start)
        name = start[20 : 20 + min(length, 65)]
        if (
            code < 1053
            and is_complex < 2
            and name[-1:] == b"\0"
            and name[:-1].decode("latin-1").isidentifier()
        ):
            return True
    return False


def _is_hdf5(file: BinaryIO) -> bool:
    """Its mark follows a user block of 0 or 512 bytes, or of any greater power of two."""
    for offset in 0, *(2**power for power in range(9, file.seek(0, os.SEEK_END).bit_length())):
        file.seek(offset)
        if file.read(len(_HDF5)) == _HDF5:
            return True
    return False


def container_of(path: Path) -> str:
    """By the file's content, not its name."""
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise ValueError(f"{path} is not a regular file")
    with path.open("rb") as file:
        start = file.read(128)
        if start and b"\x93NUMPY".startswith(start[:6]):
            return "npy"
        if _is_hdf5(file):
            return "hdf5"
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "npz"
    if start[124:128] in (b"\x00\x01IM", b"\x01\x00MI") or _is_matlab_4(start):
        return "mat"
    return "pickle" if start[:1] == b"\x80" and start[1:2] < b"\x06" else "text"


@contextlib.contextmanager
def opened(path: Path, decimal: str | None = None, kets: bool = False) -> Iterator[Contents]:
    """The last two arguments are for text, whose layout has to be inferred."""
    container = container_of(path)
    if container == "pickle":
        raise ValueError(f"{path} is a pickle, and pickles are never loaded; use numpy.save")
    if container == "hdf5":
        with hdf5.opened(path) as contents:
            yield contents
    elif container == "text":
        yield text.contents(path, decimal, kets)
    else:
        yield {"npy": npy.contents, "npz": npy.archive, "mat": matlab.contents}[container](path)
