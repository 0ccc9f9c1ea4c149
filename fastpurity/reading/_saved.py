"""Open a file that fastpurity saved, together with the record of how it was made."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastpurity._files import records
from fastpurity._files.records import Record, SavePaths
from fastpurity.reading import _readers
from fastpurity.reading._readers import npy
from fastpurity.reading._readers.lazy_arrays import Contents, Stored


class Saved(NamedTuple):
    record: Record
    contents: Contents
    paths: SavePaths

    def array(self, name: str) -> Stored:
        """The states, the spectra or the label called `name`, with samples along the first axis."""
        (shape, dtype), (container, arrays, _) = records.layout(self.record), self.contents
        is_label = name != self.record["kind"]
        if container == "npy":  # A label is a second array behind the first, in the same file.
            arrays = npy.contents(self.paths.data, second=True).arrays if is_label else arrays
        elif name not in arrays:
            raise ValueError(f"{self.paths.data} is damaged: it has no array {name!r}")
        array = arrays["" if container == "npy" else name].open()
        shape = records.label_shape(self.record, name) if is_label else shape
        if container == "mat" and array.size == np.prod(shape):  # The batch axis is last.
            array = np.moveaxis(array.reshape(*shape[1:], shape[0]), -1, 0)
        if array.shape != shape or not (is_label or array.dtype.name == dtype.name):
            raise ValueError(
                f"{self.paths.data} holds {array.dtype} of shape {array.shape}, but its record "
                f"describes {dtype} of shape {shape}"
            )
        return array


def record_in(contents: Contents, paths: SavePaths) -> Record | None:
    """The record of an open file, if it has one. A `.npy` keeps its record in a JSON file."""
    if contents.container == "npy":
        return records.read(paths.record) if paths.record.exists() else None
    return None if contents.record is None else records.parse(contents.record, paths.data)


def record_of(paths: SavePaths) -> Record | None:
    """The record of a finished file, or None if the file or its record does not exist."""
    if not paths.data.is_file():
        return None
    if _readers.container_of(paths.data) not in ("hdf5", "mat"):
        return records.read(paths.record) if paths.record.exists() else None
    with _readers.opened(paths.data) as contents:
        return record_in(contents, paths)


def record_of_run(paths: SavePaths) -> Record | None:
    """The record of the unfinished or else the finished run, or None if there is neither."""
    unfinished = paths.partial_record.exists()
    return records.read(paths.partial_record) if unfinished else record_of(paths)


def check_finished(paths: SavePaths) -> None:
    """Raise ValueError if a run has begun to write the file, and no finished one exists."""
    if paths.partial_record.exists() and not record_of(paths):
        record = records.read(paths.partial_record)
        raise ValueError(
            f"{paths.data} is unfinished, with {record['done']} of {record['total']} samples "
            "written; resume the run"
        )


@contextlib.contextmanager
def opened(paths: SavePaths) -> Iterator[Saved]:
    """Open a finished file. Raise an error if its record is missing or does not describe it."""
    check_finished(paths)
    if _readers.container_of(paths.data) not in ("npy", "hdf5", "mat"):
        raise ValueError(f"{paths.data} was not written by fastpurity; try read_states instead")
    with _readers.opened(paths.data) as contents:
        if (record := record_in(contents, paths)) is None:
            missing = paths.record if contents.container == "npy" else "its record"
            raise (FileNotFoundError if contents.container == "npy" else ValueError)(
                f"{missing} is missing, so how {paths.data} was made is unknown; read_states opens "
                "the array alone"
            )
        if record["done"] != record["total"]:
            raise ValueError(f"{paths.data} is unfinished, according to its record")
        found = Saved(record, contents, paths)
        if contents.container != "mat":  # Checking a MATLAB file would read the whole array.
            found.array(record["kind"])
        yield found
