"""The indices of the states that meet a condition."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Generator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastpurity._checks import arguments, output
from fastpurity._checks.types import AnyArray
from fastpurity._engine.core import Core, checks_sampler_first, cores_of
from fastpurity._functions import conditions
from fastpurity._functions.conditions import Where
from fastpurity._functions.evaluation import Evaluation
from fastpurity._parallel.progress import progress_bar
from fastpurity._parallel.runner import Runner
from fastpurity.sampler import Sampler
from fastpurity_kernels.pipeline.plan import MAX_INDEX

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["select"]

# Without a `limit`, the search gives up after this cost and this many states without a match.
_PATIENCE_COST, _MIN_PATIENCE = 5e9, 2**14
# The search is split at these offsets. Short ranges get small batches, so finding a few states
# costs few calls of a slow function.
_FIRST_RANGES = 2**12, 2**18


class _Selecting(Evaluation[AnyArray]):
    """The result of a batch is the indices that meet the conditions."""

    offers_rng = False  # Its batches depend on the runner, and on where a run was resumed.

    def result(self, cores: Sequence[Core], indices: range, batch: list[AnyArray]) -> AnyArray:
        rows = conditions.rows_that_meet(self.tests, batch, (cores, indices.start), keep=False)
        return indices.start + rows

    def merge(self, earlier: AnyArray, later: AnyArray) -> AnyArray:
        return np.concatenate([earlier, later])


class Selection:
    """The search behind `select` and `save`. The constructor checks the arguments."""

    def __init__(
        self, where: Any, cores: Sequence[Core], start: int, limit: Any, runner: Runner
    ) -> None:
        self.conditions = conditions.checked(where)
        self._cores, self._runner, self._start = cores, runner, start
        self._limit = None if limit is None else arguments.count("limit", limit)
        self._stop = MAX_INDEX if self._limit is None else min(start + self._limit, MAX_INDEX)
        self._whole = _Selecting([cores], range(start, self._stop), {}, self.conditions)

    def finds(self, indices: range) -> Generator[tuple[AnyArray, int], None, None]:
        """Arrays of the `indices` that meet the conditions, each with the first untried index."""
        ends = 0, *(_FIRST_RANGES if self._runner.is_local else ()), len(indices)
        for tried in filter(None, (indices[a:b] for a, b in itertools.pairwise(ends))):
            work = _Selecting([self._cores], tried, {}, self.conditions)
            with contextlib.closing(self._runner.unit_results(work)) as results:
                for (_, units), found in results:
                    yield found, work.indices_of(0, units).stop

    def try_conditions(self) -> None:
        """Raise now for a user's function that gives no booleans, which only a call can show."""
        if self._whole.has_users_function:
            list(self.finds(self._whole.indices[:2]))

    def batches(self, count: int, found: int, last: int) -> Generator[AnyArray, None, None]:
        """More indices, up to `count` in all, after `found` earlier ones that end with `last`."""
        if found >= count:
            return
        needs_trials = self._runner.is_local  # A cluster's workers run them themselves.
        usual = max(int(_PATIENCE_COST / self._whole.case(0).cost), _MIN_PATIENCE)
        patience, stop = usual if self._limit is None else MAX_INDEX, self._stop
        with contextlib.closing(self.finds(range(last + 1, stop))) as finds:
            for indices, reached in finds:
                gaps = np.flatnonzero(np.diff(indices, prepend=last, append=reached) > patience)
                kept = indices[: min(count - found, *gaps[:1], len(indices))]
                yield kept
                for trial in self._whole.trials() if needs_trials else ():
                    trial.require_fresh_in_each_batch()
                needs_trials = False
                found, last = found + len(kept), int(kept[-1]) if len(kept) else last
                if found == count:
                    return
                if len(gaps):
                    stop = last + 1 + patience
                    break
        raise RuntimeError(self._too_few(count, found, stop - self._start))

    def _too_few(self, count: int, found: int, tried: int) -> str:
        text = " and ".join(map(str, self.conditions))
        remedy = f"a `limit` of about {1.5 * count * tried / max(found, 1):.1g} may be enough"
        if not found:
            remedy = (
                "if any state can meet it, increase `limit`; rare_share estimates very small "
                "probabilities"
            )
        return (
            f"only {found} of the {count} states wanted meet the condition {text} among the "
            f"{tried} tried, a fraction of {found / max(tried, 1):.3g}; {remedy}"
        )


@checks_sampler_first
def select(
    where: Where,
    sampler: Sampler | Sequence[Sampler],
    count: int,
    *,
    start: int = 0,
    limit: int | None = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: bool = False,
) -> NDArray[np.int64]:
    """Return the indices of the first `count` states that meet a condition.

    ``sampler[indices]`` then draws those states.

    Parameters
    ----------
    where : str, callable or list
        The condition, as in `estimate`. A function must be deterministic: one that requires `rng`
        raises `TypeError`.
    sampler : Sampler or tuple of Sampler
        The source of the states, as in `estimate`.
    count : int
        The number of states to find.
    start : int
        The first index to try.
    limit : int, optional
        The maximum number of states to try. By default the search continues for as long as it keeps
        finding states (see Notes).
    workers, client, progress
        As in `estimate`.

    Returns
    -------
    ndarray of int64, of shape ``(count,)``
        The indices, in ascending order.

    Raises
    ------
    RuntimeError
        If the search gives up before it has found `count` states. The message reports the fraction
        of the states tried that met the condition.

    Notes
    -----
    With a `limit`, the search gives up after that many states. Without one, it gives up after a
    long sequence of consecutive states of which none meets the condition. That sequence has as many
    states as one core can draw and test in about five seconds, and at least 16384. This is some 30
    million two-qubit states, but far fewer for large states or for a costly condition such as
    "is_entangled". The length comes from a fixed cost model and not from a clock, so the outcome is
    reproducible. The cost of your own function is not included.

    For examples of states that are too rare to find in this way, see `rare_share`.

    Examples
    --------
    >>> sampler = fp.Sampler((2, 2), 0.7, rng=1)
    >>> rho = sampler[fp.select("is_ppt", sampler, 100)]
    >>> int(fp.measures.is_ppt(rho).sum())
    100
    """
    count, start = arguments.count("count", count), arguments.count("start", start)
    selection = Selection(where, cores_of(sampler), start, limit, Runner(workers, client))
    out, found = output.allocate((count,), np.dtype(np.int64)), 0
    with (
        progress_bar(progress, count) as advance,
        contextlib.closing(selection.batches(count, 0, start - 1)) as batches,
    ):
        for indices in batches:
            out[found : found + len(indices)] = indices
            found += len(indices)
            advance(len(indices))
    return out
