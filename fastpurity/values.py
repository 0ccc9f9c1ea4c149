"""The value of functions for each state of a range, without keeping the states."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np

from fastpurity._checks import arguments, limits
from fastpurity._checks.output import bytes_in_words
from fastpurity._checks.types import AnyArray
from fastpurity._engine.core import Core, checks_sampler_first, cores_of
from fastpurity._functions import calling, conditions
from fastpurity._functions.calling import CheckedFunction, Function, Functions
from fastpurity._functions.conditions import Where
from fastpurity._functions.evaluation import Evaluation
from fastpurity._parallel.progress import progress_bar
from fastpurity._parallel.runner import Runner
from fastpurity.measures.catalogue import Gives
from fastpurity.sampler import Sampler

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["evaluate"]

#: For each batch that has a state left, the values of each function.
_Values: TypeAlias = list[list[AnyArray]]

_GROWTH = 1.25  # With a condition the length is not known, and the arrays grow by this factor.
_DEVIATIONS = 5  # A count is trusted to within this many standard deviations.


class _Collecting(Evaluation[_Values]):
    #: If it is set, each batch's values are written to these arrays and not returned.
    outputs: Sequence[AnyArray] = ()

    def result(self, cores: Sequence[Core], indices: range, batch: list[AnyArray]) -> _Values:
        if self.tests:
            rows = conditions.rows_that_meet(self.tests, batch, (cores, indices.start))
            batch = calling.taken(batch, rows)
        if not len(batch[0]):
            return []
        found = zip(self.functions, self.values(cores, indices, batch), strict=True)
        if not self.outputs:
            # A user's function may return an array that it reuses, or a view that holds the states.
            return [[values if each.bound else values.copy() for each, values in found]]
        first = indices.start - self.indices.start
        for out, (_, values) in zip(self.outputs, found, strict=True):
            out[first : first + len(values)] = values
        return []

    def no_values(self, function: CheckedFunction) -> AnyArray | None:
        """An empty array of the function's type, or None if only a call can show that type."""
        if not function.bound:
            return None
        if function.bound.measure.gives is Gives.NUMBER:
            return np.empty(0, function.bound.dtype)
        return function.values([core.empty("states", 0) for core in self.cores[0]])


def _require_room(count: float, arrays: Sequence[AnyArray | None]) -> None:
    """Raise unless `count` values of each array's type fit. An unknown type takes a byte."""
    sizes = (1 if each is None else each.itemsize * math.prod(each.shape[1:]) for each in arrays)
    if (size := int(count) * sum(sizes)) > limits.memory():
        raise MemoryError(
            f"the values for {count:.3g} states take at least {bytes_in_words(size)}, which is "
            "more than the available memory; summarise them with estimate, or evaluate one range "
            "of indices at a time with `start`"
        )


def _with_length(array: AnyArray, length: int) -> AnyArray:
    """The array cut or extended. A resize in place needs no second copy of a large one."""
    if not len(array):
        return np.empty((length, *array.shape[1:]), array.dtype)
    array.resize((length, *array.shape[1:]), refcheck=False)
    return array


class _Results:
    """One array for each function, filled in order. It raises as soon as they cannot fit."""

    def __init__(self, evaluation: _Collecting, is_local: bool) -> None:
        self._empty = list(map(evaluation.no_values, evaluation.functions))
        self._total, self._keeps_all = len(evaluation.indices), not evaluation.tests
        self._arrays, self._count = list[AnyArray](), 0
        if self._keeps_all:
            _require_room(self._total, self._empty)
        if self._keeps_all and is_local and not evaluation.has_users_function:
            # Every type and place is known, so the threads write while the values are in cache.
            known = (each for each in self._empty if each is not None)
            self._arrays = [_with_length(each, self._total) for each in known]
            evaluation.outputs, self._count = self._arrays, self._total

    def append(self, values: Sequence[AnyArray], drawn: int) -> None:
        """Add one batch's values. `drawn` counts the states that have been tried so far."""
        arrays = self._arrays = self._arrays or [each[:0] for each in values]
        start, stop = self._count, self._count + len(values[0])
        if stop > (length := len(arrays[0])):
            lowest = (stop - _DEVIATIONS * math.sqrt(stop)) * self._total / drawn
            _require_room(self._total if self._keeps_all else max(lowest, stop), values)
            length = self._total if self._keeps_all else min(int(_GROWTH * stop), self._total)
        for place, (array, new) in enumerate(zip(arrays, values, strict=True)):
            calling.require_same_shape(array.shape[1:], new.shape[1:])
            if new.dtype != array.dtype:  # A function may give integers first, and then floats.
                array = array.astype(np.result_type(array, new), copy=False)
            arrays[place] = array if len(array) == length else _with_length(array, length)
            arrays[place][start:stop] = new
        self._count = stop

    def finished(self) -> list[AnyArray]:
        arrays = self._arrays or [np.empty(0) if each is None else each for each in self._empty]
        return [_with_length(each, self._count) for each in arrays]


@overload
def evaluate(  # type: ignore[overload-overlap]
    function: Function,
    sampler: Sampler | Sequence[Sampler],
    total: float,
    *,
    start: int = ...,
    where: Where | None = ...,
    workers: int | None = ...,
    client: Client | None = ...,
    progress: bool = ...,
) -> AnyArray: ...


@overload
def evaluate(
    function: Functions, sampler: Sampler | Sequence[Sampler], total: float, **options: Any
) -> dict[Any, AnyArray]: ...


@checks_sampler_first  # type: ignore[misc]
def evaluate(
    function: Function | Functions,
    sampler: Sampler | Sequence[Sampler],
    total: int,
    *,
    start: int = 0,
    where: Where | None = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: bool = False,
) -> AnyArray | dict[Any, AnyArray]:
    """Return the values of functions for each sampled state, in the order of the states' indices.

    These are the values that `estimate` summarises. The states are not kept, and the result is
    reproducible bit for bit, for any `workers` and `client`. If all functions are built-in measures
    that depend only on the eigenvalues, usually no density matrix is formed. The values then
    match those computed from the matrices up to rounding error.

    Parameters
    ----------
    function, sampler, total, start
        As in `estimate`.
    where : str, callable or list, optional
        A condition, as in `estimate`. Values are returned only for those of the `total` states that
        meet it. Use `select` to find their indices.
    workers, client, progress
        As in `estimate`.

    Returns
    -------
    ndarray or dict of ndarray
        The values, with the states along the first axis. The dtype and any further axes are those
        that the function returns. If `function` is a list or a dict, the result is a dict with an
        array for each function.

    Raises
    ------
    MemoryError
        If the result would not fit in memory (see Notes).

    Notes
    -----
    The size of the result is compared with the machine's physical memory, or with the memory limit
    of the container or job (its cgroup) if that is lower. A result that is too large raises
    `MemoryError` before any state is drawn. If the size depends on `where`, or on what your own
    function returns, it is extrapolated from the first batches, and the error is raised then. In
    either case, use `estimate`, or evaluate one range of indices at a time with `start`.

    Examples
    --------
    >>> sampler = fp.Sampler((2, 2), 0.6, rng=1)
    >>> values = fp.evaluate(["concurrence", "chsh > 2"], sampler, 10_000)
    >>> print(f"{np.median(values['concurrence']):.1f}", values["chsh > 2"].dtype)
    0.3 bool
    """
    named, runner = calling.by_name(function), Runner(workers, client)
    indices = arguments.index_range(start, arguments.count("total", total))
    work = _Collecting([cores_of(sampler)], indices, named, where)
    results = _Results(work, runner.is_local)
    with (
        progress_bar(progress, len(indices)) as advance,
        contextlib.closing(runner.unit_results(work)) as finished,
    ):
        for (_, units), batches in finished if indices else ():
            drawn = work.indices_of(0, units)
            for values in batches:
                results.append(values, drawn.stop - indices.start)
            advance(len(drawn))
    work.require_fresh_noise()
    work.outputs = ()  # The work may live on until a garbage collection.
    found = dict(zip(named, results.finished(), strict=True))
    return found if calling.is_several(function) else found.popitem()[1]
