"""A run that writes one array, and can be resumed after any interruption.

Data reaches the disk before the record counts it, so a resumed run trusts the record and cuts
off whatever follows.
"""

import contextlib
import errno
import math
import os
import shutil
import time
from collections.abc import Callable, Iterator
from typing import BinaryIO

import numpy as np

from fastpurity._checks.output import bytes_in_words
from fastpurity._files import npy, records
from fastpurity._files.records import Record, RunPaths
from fastpurity._files.replacing import check_target, sync_folder
from fastpurity._host.progress import progress_bar

_CHECKPOINT_SECONDS = 0.5  # This also bounds the data that Ctrl-C must wait to see flushed.
_RECORD_ROOM = 2**16


@contextlib.contextmanager
def sole_writer(paths: RunPaths) -> Iterator[None]:
    """Hold the run's lock. The system releases it if the process dies."""
    from filelock import FileLock, Timeout

    lock = FileLock(paths.lock, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise FileExistsError(f"another process is writing {paths.data}") from None
    try:
        yield
    finally:
        if not paths.partial_record.exists():  # Else a resuming writer may be about to open it.
            with contextlib.suppress(OSError):
                paths.lock.unlink()
        lock.release()


def _require_same(paths: RunPaths, stored: Record, wanted: Record) -> None:
    if found := records.differences(stored, wanted):
        raise ValueError(f"cannot resume {paths.data}: it was started with {'; '.join(found)}")


def starting_point(paths: RunPaths, wanted: Record, resume: bool, overwrite: bool) -> Record | None:
    """The record to go on from, or None if the file is already finished. Changes nothing."""
    if resume and paths.partial_record.exists():
        stored = records.read(paths.partial_record)
        _require_same(paths, stored, wanted)
        return {**stored, "overwrite": overwrite or stored.get("overwrite") is True}
    if resume and paths.data.exists() and paths.record.exists():
        stored = records.read(paths.record)
        if not overwrite or not records.differences(stored, wanted):
            _require_same(paths, stored, wanted)
            npy.open_array(paths.data)
            return None
    if paths.partial_record.exists() and not overwrite:
        raise FileExistsError(
            f"{paths.data} has an unfinished run; pass resume (--resume) to go on with it, or "
            "overwrite (--overwrite) to start again"
        )
    for path in paths.data, paths.record, paths.partial_data:
        check_target(path, overwrite)
    return {**wanted, "overwrite": overwrite}


class Run:
    def __init__(self, paths: RunPaths, record: Record) -> None:
        self._paths, self._record = paths, record
        self._shape, self._dtype = records.layout(record)
        self._header = npy.header(self._shape, self._dtype)
        self.sample_bytes = math.prod(self._shape[1:]) * self._dtype.itemsize

    def _size_at(self, count: int) -> int:
        return len(self._header) + count * self.sample_bytes

    def complete(self, draw: Callable[..., object], batch_size: int, progress: bool) -> None:
        """Write what is missing with ``draw(start, stop, out=...)``, then take the final names."""
        paths, total = self._paths, self._record["total"]
        started = paths.partial_data.exists()
        renamed = not started and 0 < total == self._record["done"] and paths.data.exists()
        if not renamed:
            held = paths.partial_data.stat().st_size if started else 0
            self._check_room(self._size_at(total) - held)
            # A partial file that was cut short holds fewer samples than its record says.
            intact = max(held - len(self._header), 0) // self.sample_bytes
            self._write(draw, min(self._record["done"], intact), batch_size, progress)
            for path in paths.data, paths.record:
                check_target(path, self._record["overwrite"])
            paths.record.unlink(missing_ok=True)  # It must never describe the new data.
            paths.partial_data.replace(paths.data)
        records.write(paths.record, {k: v for k, v in self._record.items() if k != "overwrite"})
        paths.partial_record.unlink()
        sync_folder(paths.data.parent)

    def _check_room(self, needed: int) -> None:
        free = shutil.disk_usage(self._paths.data.parent).free
        if needed + _RECORD_ROOM > free:
            raise OSError(
                errno.ENOSPC,
                f"too little disk space for {self._paths.data}: it needs "
                f"{bytes_in_words(max(needed, _RECORD_ROOM))}, and {bytes_in_words(free)} is free",
            )

    def _note(self, done: int) -> None:
        self._record["done"] = done
        records.write(self._paths.partial_record, self._record)

    def _checkpoint(self, file: BinaryIO, done: int) -> None:
        file.flush()
        os.fsync(file.fileno())
        self._note(done)

    def _write(
        self, draw: Callable[..., object], done: int, batch_size: int, progress: bool
    ) -> None:
        total = self._record["total"]
        buffer = np.empty((min(batch_size, total), *self._shape[1:]), self._dtype)
        self._note(done)
        sync_folder(self._paths.data.parent)
        with (
            self._paths.partial_data.open("rb+" if done else "wb") as file,
            progress_bar(progress, total, done) as advance,
        ):
            file.write(self._header)
            file.truncate(file.seek(self._size_at(done)))
            noted = time.monotonic()
            try:
                while done < total:
                    batch = buffer[: total - done]
                    draw(done, done + len(batch), out=batch)
                    file.write(batch.data)
                    done += len(batch)
                    advance(len(batch))
                    if time.monotonic() - noted > _CHECKPOINT_SECONDS:
                        self._checkpoint(file, done)
                        noted = time.monotonic()
            except KeyboardInterrupt:
                self._checkpoint(file, done)
                raise
            self._checkpoint(file, done)
