"""MATLAB's files up to version 7, through SciPy. Version 7.3 is HDF5."""

import functools
import math
from pathlib import Path
from typing import Any

from fastpurity._files.readers.contents import Contents, Entry, check_unpacked, damage_reported

_NUMERIC = ("double", "single", "sparse", "int", "uint", "logical")
_LONGEST_RECORD = 2**20


def _variable(path: Path, name: str, shape: tuple[int, ...], kind: str) -> Any:
    from scipy.io import loadmat

    if not kind.startswith((*_NUMERIC, "char")):
        raise ValueError(
            f"{name} in {path} is a MATLAB {kind}, which is not read; save a plain array, such as "
            "cat(3, cells{:})"
        )
    check_unpacked(path, math.prod(shape) * (8 if kind == "single" else 16))
    with damage_reported(path), path.open("rb") as file:
        value = loadmat(file, variable_names=[name])[name]
    return (
        value.toarray() if kind == "sparse" else value.astype(bool) if kind == "logical" else value
    )


def contents(path: Path) -> Contents:
    from scipy.io import whosmat

    arrays, record = {}, None
    with damage_reported(path), path.open("rb") as file:
        variables = whosmat(file, chars_as_strings=False)
    for name, shape, kind in variables:
        load = functools.partial(_variable, path, name, shape, kind)
        arrays[name] = Entry(shape, kind.startswith(_NUMERIC[:-1]), load)
        if (name, kind) == ("record", "char") and math.prod(shape) < _LONGEST_RECORD:
            record = "".join(load())
    return Contents("mat", arrays, record)
