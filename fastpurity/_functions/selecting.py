"""A search for the states that meet conditions, in order, which knows when to give up."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray
from fastpurity._functions import conditions
from fastpurity._functions.evaluation import Question
from fastpurity._functions.works import Selecting
from fastpurity._parallel.runner import Runner
from fastpurity.sampler import Sampler
from fastpurity_kernels.pipeline.plan import MAX_INDEX

_PATIENCE_NANOSECONDS, _LEAST_PATIENCE = 5e9, 2**14
# Short first stretches get small pieces, so that a few states cost little of a slow function.
_FIRST_STRETCHES = 2**12, 2**18


class Selection:
    """A search through the indices from `start` on, checked before any work."""

    def __init__(
        self, where: Any, samplers: Sequence[Sampler], start: int, limit: Any, runner: Runner
    ) -> None:
        self.conditions = conditions.checked(where)
        self._samplers, self._runner, self._start = samplers, runner, start
        self._limit = None if limit is None else arguments.count("limit", limit)
        self._stop = MAX_INDEX if self._limit is None else min(start + self._limit, MAX_INDEX)
        self._first = self._work(range(start, self._stop)).pipeline(0)

    def _work(self, indices: range) -> Selecting:
        return Selecting(Question([], [], self.conditions, indices), [self._samplers])

    def stretches(self, rest: range) -> Generator[tuple[AnyArray, int], None, None]:
        """The indices that meet the conditions, each time with the index reached."""
        cuts = 0, *(_FIRST_STRETCHES if self._runner.is_local else ()), len(rest)
        for stretch in filter(None, (rest[a:b] for a, b in itertools.pairwise(cuts))):
            work = self._work(stretch)
            with contextlib.closing(self._runner.parts(work)) as parts:
                for block, indices in parts:
                    yield indices, work.pipeline(0).span(block.units).stop

    def try_conditions(self) -> None:
        """Only a call shows whether a user's function gives booleans."""
        if self._first.has_users_function:
            list(self.stretches(range(self._start, self._stop)[:2]))

    def batches(self, count: int, found: int, last: int) -> Generator[AnyArray, None, None]:
        """Indices up to a total of `count`, after the `found` ones that ended with `last`."""
        if found >= count:
            return
        usual = max(int(_PATIENCE_NANOSECONDS / self._first.cost), _LEAST_PATIENCE)
        patience, stop = usual if self._limit is None else MAX_INDEX, self._stop
        with contextlib.closing(self.stretches(range(last + 1, stop))) as stretches:
            for indices, reached in stretches:
                gaps = np.flatnonzero(np.diff(indices, prepend=last, append=reached) > patience)
                kept = indices[: min(count - found, *gaps[:1], len(indices))]
                yield kept
                found, last = found + len(kept), int(kept[-1]) if len(kept) else last
                if found == count:
                    return
                if len(gaps):
                    stop = last + 1 + patience
                    break
        raise RuntimeError(self._too_few(count, found, stop - self._start))

    def _too_few(self, count: int, found: int, tried: int) -> str:
        text = " and ".join(map(str, self.conditions))
        way = f"a `limit` of about {1.5 * count * tried / max(found, 1):.1g} may do"
        if not found:
            way = "if any state can, raise `limit`; rare_share measures a tiny share"
        return (
            f"only {found} of the {count} states wanted meet the condition {text} among "
            f"{tried}, a share of {found / max(tried, 1):.3g}; {way}"
        )
