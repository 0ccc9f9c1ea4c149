"""The states in any file: which array, which axes, and which subsystem sizes."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastpurity._checks import arguments, output
from fastpurity._checks.types import AnyArray
from fastpurity._files.records import Record, RunPaths
from fastpurity.reading import _readers, _saved
from fastpurity.reading._readers import axes, labels, parts
from fastpurity.reading._readers.contents import Contents, Entry, Stored, blocks

_PROJECTOR_ENTRIES = 2**20
_DIMS = "dims", "dims/value"


class Stack(NamedTuple):
    array: Stored  # (..., N, N), or (..., N) for kets
    kets: bool
    dims: tuple[int, ...] | None  # As the file states them, if they fit.

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return tuple(self.array.shape[: -1 if self.kets else -2])

    def blocks(self) -> Iterator[AnyArray]:
        """Matrices in C order, a bounded number at a time."""
        for block in blocks(self.array, 1 if self.kets else 2):
            step = max(_PROJECTOR_ENTRIES // block.shape[1] ** 2, 1) if self.kets else len(block)
            for start in range(0, len(block), step):
                yield projectors(block[start : start + step]) if self.kets else block


def projectors(kets: AnyArray) -> AnyArray:
    kets = kets if kets.dtype.kind in "fc" else kets.astype(float)  # Integers would overflow.
    out = output.allocate((*kets.shape, kets.shape[-1]), kets.dtype.newbyteorder("="))
    np.multiply(kets[..., :, None], kets[..., None, :].conj(), out=out)
    return out


def _chosen(path: Path, contents: Contents, name: str | None, kets: bool) -> tuple[str, Entry]:
    def listed(names: list[str]) -> str:
        some = ", ".join(f"{each or 'one array'} {arrays[each].shape}" for each in names[:20])
        return some + ", ..." * (len(names) > 20) or "no array that is stored in the file itself"

    arrays = parts.with_wholes(contents.arrays)
    if name is not None:
        key, arrays = name.strip("/"), arrays | contents.arrays
        # The second is where Octave keeps a variable in HDF5, and the third is a structure's field.
        endings = f"/{key}", f"/{key}/value", f".{key}"
        found = (
            [key] if key in arrays else [each for each in arrays if f"/{each}".endswith(endings)]
        )
    elif len(others := [key for key in arrays if key not in _DIMS]) == 1:
        found = others
    else:
        shapes = {key: e.shape for key, e in arrays.items() if e.is_numeric and key not in _DIMS}
        is_candidate = (lambda shape: math.prod(shape) > 1) if kets else axes.has_matrices
        found = [key for key, shape in shapes.items() if is_candidate(shape)]
    if len(found) > 1:
        parted = ", or name two parts of one state re and im" * (len(found) == 2)
        raise ValueError(f"{path} holds {listed(found)}; choose one with `name`{parted}")
    if not found:
        wanted = repr(name) if name is not None else "kets" if kets else "square matrices"
        raise ValueError(f"{path} has no {wanted}; it holds {listed(list(arrays))}")
    return found[0], arrays[found[0]]


def _as_rows(kets: Stored) -> Stored:
    """A ket is often stored as one column."""
    is_column = kets.ndim > 1 and kets.shape[-1] == 1
    if not is_column or labels.are_normalised(next(blocks(kets, 1), np.empty((0, 1)))):
        return kets
    return np.asarray(kets)[..., 0]


def _own_record(contents: Contents, paths: RunPaths) -> Record | None:
    """Another program's `record`, or JSON file, is none of our business."""
    try:
        return _saved.record_in(contents, paths)
    except ValueError:
        ours = (
            paths.record.read_bytes()
            if contents.container == "npy"
            else (contents.record or "").encode()
        )
        if b'"fastpurity"' in ours:
            raise
    return None


def _stated_dims(contents: Contents, record: Record | None, dim: int) -> tuple[int, ...] | None:
    dims = record and record.get("dims")
    entry = next((contents.arrays[key] for key in _DIMS if key in contents.arrays), None)
    if not record and entry and entry.is_numeric and math.prod(entry.shape) <= 14:
        dims = np.asarray(entry.open()).real.ravel().tolist()
    fits = dims and math.prod(dims) == dim and all(size >= 1 and size % 1 == 0 for size in dims)
    return tuple(map(int, dims)) if dims and fits else None


@contextlib.contextmanager
def opened(
    path: Path, name: str | None, kets: bool, batch_axis: str | None, decimal: str | None
) -> Iterator[Stack]:
    paths = RunPaths.beside(path)
    if not path.exists():
        _saved.refuse_unfinished(paths)
    with _readers.opened(path, decimal, kets) as contents:
        record = _own_record(contents, paths)
        if record and record["kind"] == "spectra":
            raise ValueError(f"{path} holds spectra, not square matrices; fastpurity.load opens it")
        if record and contents.container != "npy":
            name = name or "states"
            batch_axis = batch_axis or ("last" if contents.container == "mat" else "first")
        key, entry = _chosen(path, contents, name, kets)
        array, which = entry.open(), f"{key} in {path}" if key else str(path)
        if not entry.is_numeric:
            raise ValueError(f"{which} must hold real or complex numbers, not {array.dtype}")
        if not record and batch_axis is None:
            array = parts.joined(_as_rows(array) if kets else array, kets)
        if kets and array.ndim:
            array = array.transpose((*range(1, array.ndim), 0)) if batch_axis == "last" else array
        else:
            try:
                array = axes.matrices_last(
                    array, batch_axis, "first" if contents.container == "npy" else None
                )
            except ValueError as error:
                raise ValueError(f"{which} {error}") from None
        dim = arguments.integer(f"the dimension of {which}", array.shape[-1], 1, arguments.MAX_DIM)
        yield Stack(array, kets, _stated_dims(contents, record, dim))
