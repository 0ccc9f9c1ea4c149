"""The batches that fill a file: a range of samples or a selection, with their labels."""

import contextlib
import time
from collections.abc import Callable, Generator, Mapping
from typing import Any, TypeAlias

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity._engine.core import core_of
from fastpurity._files import records
from fastpurity._files.records import INDEX, Record
from fastpurity.sampler import Sampler
from fastpurity.selection import Selection
from fastpurity.storage._labels import Labels

Batches: TypeAlias = Generator[dict[str, AnyArray], None, None]
#: Takes (name, start, stop), and returns that slice of a label that a file has stored.
ReadLabel: TypeAlias = Callable[[str, int, int], AnyArray]

_HELD_SECONDS = 0.25  # Matches are gathered for this long, to avoid many small writes.
# Resuming repeats the end of a selection, for at least this many matches and this many states.
_RECHECKED_FINDS, _RECHECKED_STATES = 16, 2**14
_RECHECKED_LABELS = 2**10  # Resuming also recomputes the labels of this many states at most.
# A label's function is first tried on this many states, or on one above this dimension.
_PROBED_STATES, _LARGEST_PROBED_DIM = 32, 64


class Producer:
    """Draws the batches of one file. The constructor checks the functions of its `labels`."""

    def __init__(self, sampler: Sampler, kind: str, labels: Mapping[str, Any]) -> None:
        self.sampler, self._kind, self.labels = sampler, kind, Labels(labels, core_of(sampler))
        self._size = core_of(sampler).streamed_batch(kind)

    def _with_labels(self, samples: AnyArray) -> dict[str, AnyArray]:
        return {self._kind: samples, **self.labels.of(samples)}

    def probed_labels(self, whole: range, selection: Selection | None) -> Record:
        """The result of `Labels.probe`, for states that are the same in every shard of a run."""
        if not self.labels.needs_probe:
            return {}
        indices = list(range(_PROBED_STATES if self.sampler.dim <= _LARGEST_PROBED_DIM else 1))
        if selection and whole:  # A function may be defined only on the selected states.
            with contextlib.closing(selection.batches(len(whole), 0, whole.start - 1)) as finds:
                indices = [next(filter(len, finds))[0]]
        return self.labels.probe(self.sampler[[*indices, indices[0]]])

    def _last_states(
        self, start: int, selection: Selection | None, read: ReadLabel, done: int
    ) -> tuple[int, AnyArray]:
        """The last states that a file holds, drawn again, and the place of the first of them."""
        first = max(done - min(_RECHECKED_LABELS, self._size), 0)
        indices = read(INDEX, first, done) if selection else start + np.arange(first, done)
        return first, self.sampler[indices]

    def was_decided_by_rounding(
        self, record: Record, selection: Selection | None, read: ReadLabel, done: int
    ) -> bool:
        """Whether a comparison gave other results for the end of a file than it gives now.

        Releases up to 0.4.0 let rounding error decide comparisons. Such a run must start again.
        """
        start, conditions = (
            records.complete(record)["start"],
            selection.conditions if selection else (),
        )
        are_named = all(each.is_named for each in conditions)
        compares = are_named and any(each.is_comparison for each in conditions)
        if selection and compares and not _finds_again(selection, start, read, done):
            return True
        if not self.labels.comparisons:
            return False
        first, states = self._last_states(start, selection, read, done)
        found = self.labels.of(states)
        return any(
            (found[name] != read(name, first, done)).any() for name in self.labels.comparisons
        )

    def changed_function(
        self, record: Record, selection: Selection | None, read: ReadLabel, done: int
    ) -> str | None:
        """Name the condition or label that no longer reproduces the end of a file, if any.

        A record cannot tell one Python function from another of the same name.
        """
        start = records.complete(record)["start"]
        has_function = selection and not all(each.is_named for each in selection.conditions)
        if done and selection and has_function and not _finds_again(selection, start, read, done):
            return "a different condition"
        if done and self.labels.has_users_function:
            first, states = self._last_states(start, selection, read, done)
            if name := self.labels.changed(states, lambda name: read(name, first, done)):
                return f"a different function for the label {name!r}"
        return None

    def batches(
        self, record: Record, selection: Selection | None, read: ReadLabel, done: int
    ) -> Batches:
        """The samples after the first `done`. Each batch is valid only until the next."""
        if changed := self.changed_function(record, selection, read, done):
            raise ValueError(f"cannot resume the run: it was started with {changed}")
        if selection:
            yield from self._of_a_selection(record, selection, read, done)
        else:
            yield from self._of_a_range(record, done)

    def _of_a_range(self, record: Record, done: int) -> Batches:
        first, total = records.complete(record)["start"], record["total"]
        buffer = core_of(self.sampler).empty(self._kind, min(self._size, total))
        for start in range(first + done, first + total, self._size):
            out = buffer[: first + total - start]
            getattr(self.sampler, self._kind)(start, start + len(out), out=out)
            yield self._with_labels(out)

    def _of_a_selection(
        self, record: Record, selection: Selection, read: ReadLabel, done: int
    ) -> Batches:
        last = int(read(INDEX, done - 1, done)[0]) if done else record["start"] - 1
        with contextlib.closing(selection.batches(record["total"], done, last)) as finds:
            for found in _gathered(finds, self._size):
                for start in range(0, len(found), self._size):
                    indices = found[start : start + self._size]
                    samples = core_of(self.sampler).at(self._kind, indices)
                    yield self._with_labels(samples) | {INDEX: indices}


def _gathered(finds: Generator[AnyArray, None, None], size: int) -> Generator[AnyArray, None, None]:
    """The same matches in fewer arrays. Those gathered so far are yielded before an error."""
    held, count, since = [np.empty(0, np.int64)], 0, time.monotonic()
    try:
        for indices in finds:
            held.append(indices)
            if (count := count + len(indices)) >= size or time.monotonic() - since > _HELD_SECONDS:
                yield np.concatenate(held)
                held, count, since = held[:1], 0, time.monotonic()
    except (Exception, KeyboardInterrupt):
        yield np.concatenate(held)
        raise
    yield np.concatenate(held)


def _finds_again(selection: Selection, start: int, read: ReadLabel, done: int) -> bool:
    """Whether the conditions still select the last of the `done` states that a file holds."""
    stored = read(INDEX, max(done - _RECHECKED_STATES, 0), done)
    stop = int(stored[-1]) + 1
    first = int(stored[-_RECHECKED_FINDS]) if done > _RECHECKED_FINDS else start
    first = max(min(first, stop - _RECHECKED_STATES), start)
    found = [indices for indices, _ in selection.finds(range(first, stop))]
    return np.array_equal(np.concatenate(found), stored[stored >= first])
