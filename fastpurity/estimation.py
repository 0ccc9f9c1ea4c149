"""Monte Carlo estimates over any number of states, in constant memory."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from fastpurity._checks import arguments
from fastpurity._checks.types import Values
from fastpurity._estimates import quantities, running
from fastpurity._estimates.pipeline import Pipeline
from fastpurity._estimates.quantities import Bins, Function, Functions
from fastpurity._estimates.summaries import Summary
from fastpurity._host.progress import progress_bar
from fastpurity.sampler import Sampler
from fastpurity_kernels.measures.summaries import ARGMAX, ARGMIN, COUNT, FIRST_BIN

if TYPE_CHECKING:
    from distributed import Client

Samplers: TypeAlias = Sampler | Sequence[Sampler]


@dataclass(frozen=True)
class Estimate:
    """A summary of a function's values. A NaN among them shows in every field but the counts.

    Attributes
    ----------
    mean, stderr : float or ndarray
        The mean, and its standard error. Like the next four, they have the shape of one value.
    min, max : float or ndarray
        The extremes.
    argmin, argmax : int or ndarray
        ``sampler[argmin]`` is the first state that gave `min`.
    count : int
        The number of states. In a `Sweep` it is an array, with an entry for each purity.
    histogram : ndarray or None
        If `bins` were given: the count in each, along a last axis.
    is_share : bool
        Whether the values were booleans. A share of 0 or 1 has a `stderr` of 0, so quote its
        `interval`.
    """

    mean: Values
    stderr: Values
    min: Values
    max: Values
    argmin: NDArray[np.int64] | np.int64
    argmax: NDArray[np.int64] | np.int64
    count: int | NDArray[np.int64]
    histogram: NDArray[np.int64] | None = field(default=None, repr=False)
    is_share: bool = field(default=False, repr=False)

    def interval(self, confidence: float = 0.95) -> tuple[Values, Values]:
        """A confidence interval for the mean: Wilson's for a share, and otherwise Student's.

        Parameters
        ----------
        confidence : float
            Between 0 and 1.

        Returns
        -------
        low, high : float or ndarray
        """
        from scipy import special

        confidence = arguments.number("confidence", confidence)
        if not 0 < confidence < 1:
            raise ValueError(f"confidence must be between 0 and 1, not {confidence}")
        mean, tail = self.mean, (1 - confidence) / 2
        count = np.asarray(self.count, float)
        count = count.reshape(count.shape + (1,) * (np.ndim(mean) - count.ndim))
        if not self.is_share:
            half = -special.stdtrit(count - 1, tail) * self.stderr
            return mean - half, mean + half
        weight = special.ndtri(tail) ** 2 / count
        outer = mean + weight / 2 + np.sqrt(weight * (mean * (1 - mean) + weight / 4))
        high = np.where(mean < 1, np.minimum(outer / (1 + weight), 1), 1.0)[()]
        return np.minimum(mean * mean / outer, mean), high


def _estimate_of(summary: Summary) -> Estimate:
    moments, counts, shape, is_share = summary
    count = int(counts[COUNT].max(initial=0))
    origin, total, squares, least, most = moments.reshape(len(moments), *shape)
    argmin, argmax = counts[[ARGMIN, ARGMAX]].reshape(2, *shape)
    stderr = np.sqrt(squares / float(count * (count - 1) or np.nan))
    bins = counts[FIRST_BIN:]
    histogram = bins.T.reshape(*shape, len(bins)).copy() if len(bins) else None
    mean = origin + total / count
    return Estimate(mean, stderr, least, most, argmin, argmax, count, histogram, is_share)


def _checked_samplers(sampler: Any) -> tuple[Sampler, ...]:
    samplers = tuple(sampler) if isinstance(sampler, tuple | list) else (sampler,)
    if not samplers or not all(isinstance(each, Sampler) for each in samplers):
        shown = arguments.shown(sampler)
        raise TypeError(f"sampler must be a Sampler, or a tuple of them, not {shown}")
    for a, b in itertools.combinations(samplers, 2):
        if np.array_equal(a._key, b._key):
            raise ValueError(
                "samplers must not share a seed, since their states would be correlated; give "
                "each its own, or take them from Sampler.spawn"
            )
    return samplers


class _Request:
    """All that `estimate` and `sweep` share, checked before any work."""

    def __init__(self, functions: Any, total: int, bins: Bins, workers: Any, client: Any) -> None:
        self.named = quantities.by_name(functions)
        self.total, self.workers = arguments.count("total", total, 1), arguments.workers(workers)
        self._edges, self._client = quantities.edges_for(bins, list(self.named)), client
        running.check_client(client)

    def pipeline(self, sampler: Samplers, start: int = 0, pairs_only: bool = False) -> Pipeline:
        start = arguments.count("start", start)
        stop = arguments.count("start + total", start + self.total)
        functions = list(self.named.values())
        return Pipeline(functions, self._edges, _checked_samplers(sampler), start, stop, pairs_only)

    def run(self, pipeline: Pipeline, advance: Any) -> dict[Any, Estimate]:
        summaries = running.run(pipeline, self.workers, self._client, advance)
        return dict(zip(self.named, map(_estimate_of, summaries), strict=True))


@overload
def estimate(  # type: ignore[overload-overlap]
    function: Function,
    sampler: Samplers,
    total: float,
    *,
    start: int = ...,
    bins: Bins = ...,
    workers: int | None = ...,
    client: Client | None = ...,
    progress: bool = ...,
) -> Estimate: ...


@overload
def estimate(
    function: Functions, sampler: Samplers, total: float, **options: Any
) -> dict[Any, Estimate]: ...


def estimate(  # type: ignore[misc]
    function: Function | Functions,
    sampler: Samplers,
    total: int,
    *,
    start: int = 0,
    bins: Bins = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: bool = False,
) -> Estimate | dict[Any, Estimate]:
    """Summarise functions over a range of states.

    The result is the same, bit for bit, for any `workers` and `client`.

    Parameters
    ----------
    function : callable, str, list or dict
        The name of a measure, or a function that takes a batch of states and returns a real value
        or row for each. Our measures, also under `functools.partial`, get the sampler's `dims`.
        A list or a dict of them shares one draw.
    sampler : Sampler or tuple of Sampler
        With several, a function gets a batch from each. They must not share a seed.
    total : int
        The number of states. 1e6 is accepted.
    start : int
        The index of the first.
    bins : array_like or dict, optional
        The edges of a histogram, as for `numpy.histogram`. A dict gives each function its own.
    workers : int, optional
        Threads, for each task if there is a `client`. By default our measures use all, and your
        own function is called on this thread, in order.
    client : dask.distributed.Client, optional
        A cluster to run on.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Estimate, or a dict of them for a list or a dict of functions

    Examples
    --------
    >>> sampler = fp.Sampler((2, 2), ensemble="hilbert-schmidt", rng=1)
    >>> low, high = fp.estimate("is_ppt", sampler, 1e6).interval(0.999)
    >>> bool(low < 8 / 33 < high)
    True
    """
    request = _Request(function, total, bins, workers, client)
    pipeline = request.pipeline(sampler, start)
    with progress_bar(progress, request.total) as advance:
        found = request.run(pipeline, advance)
    return found if quantities.is_several(function) else found.popitem()[1]
