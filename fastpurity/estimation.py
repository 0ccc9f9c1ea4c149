"""Monte Carlo estimates over any number of states, in constant memory."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from fastpurity._checks import arguments, notices
from fastpurity._checks.types import Floats, Values
from fastpurity._estimates import conditions, histograms, quantities
from fastpurity._estimates.conditions import Where
from fastpurity._estimates.histograms import Bins
from fastpurity._estimates.pipeline import Pipeline, Question
from fastpurity._estimates.quantities import Function, Functions
from fastpurity._estimates.sobol import SobolPipeline
from fastpurity._estimates.summaries import Summaries, Summary
from fastpurity._estimates.works import Estimating
from fastpurity._host.progress import progress_bar
from fastpurity._runner.running import Runner
from fastpurity.sampler import Sampler
from fastpurity_kernels.measures.summaries import ARGMAX, ARGMIN, FIRST_BIN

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
        ``sampler[argmin]`` is the first state that gave `min`. With Sobol points they are -1, since
        those states have no index.
    count : int
        The number of states that met the condition, or of all. With none, the mean is NaN, and
        `argmin` and `argmax` are -1. In a `Sweep` it is an array, with an entry for each purity.
    histogram : ndarray or None
        If `bins` were given: the count in each, along a last axis.
    is_share : bool
        Whether the values were booleans. A share of 0 or 1 has a `stderr` of 0, so quote its
        `interval`.
    share : Estimate or None
        If `where` was given: the share of all states that met it.
    scramblings : int or None
        With Sobol points: the number of independent sets, whose means give `stderr`.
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
    share: Estimate | None = field(default=None, repr=False)
    scramblings: int | NDArray[np.int64] | None = field(default=None, repr=False)

    def interval(self, confidence: float = 0.95) -> tuple[Values, Values]:
        """A confidence interval for the mean: Wilson's for a share, and otherwise Student's.

        For a share from Sobol points it covers both.

        Parameters
        ----------
        confidence : float
            Between 0 and 1.

        Returns
        -------
        low, high : float or ndarray
        """
        from scipy import special

        mean, tail = self.mean, (1 - arguments.confidence(confidence)) / 2

        def shaped(count: Any) -> Floats:
            known = np.where(count, count, np.nan)
            return known.reshape(known.shape + (1,) * (np.ndim(mean) - known.ndim))

        independent = self.count if self.scramblings is None else self.scramblings
        half = -special.stdtrit(shaped(independent) - 1, tail) * self.stderr
        if not self.is_share:
            return mean - half, mean + half
        weight = special.ndtri(tail) ** 2 / shaped(self.count)
        outer = mean + weight / 2 + np.sqrt(weight * (mean * (1 - mean) + weight / 4))
        low = np.minimum(mean * mean / outer, mean)
        high = np.where(mean >= 1, 1.0, np.minimum(outer / (1 + weight), 1))[()]
        if self.scramblings is None:
            return low, high
        return np.clip(mean - half, 0, low), np.clip(mean + half, high, 1)


def estimate_of(summary: Summary) -> Estimate:
    moments, counts, shape, is_share = summary
    count = summary.size
    _, _, squares, least, most = moments.reshape(len(moments), *shape)
    argmin, argmax = counts[[ARGMIN, ARGMAX]].reshape(2, *shape)
    stderr = np.sqrt(squares / float(count * (count - 1) or np.nan))
    bins = counts[FIRST_BIN:]
    histogram = bins.T.reshape(*shape, len(bins)).copy() if len(bins) else None
    mean = summary.mean[()]
    return Estimate(mean, stderr, least, most, argmin, argmax, count, histogram, is_share)


def _of_scramblings(values: Estimate, means: Estimate) -> Estimate:
    nowhere = np.full_like(values.argmin, -1)[()]
    return dataclasses.replace(
        values, stderr=means.stderr, argmin=nowhere, argmax=nowhere, scramblings=means.count
    )


def _estimate_of_nothing(edges: Floats) -> Estimate:
    nan, nowhere = np.float64(np.nan), np.int64(-1)
    histogram = np.zeros(len(edges) - 1, np.int64) if len(edges) else None
    return Estimate(nan, nan, nan, nan, nowhere, nowhere, 0, histogram)


def warn_of_missed_values(found: Mapping[Any, Estimate]) -> None:
    for name, each in found.items():
        if each.histogram is not None:
            values = int(np.sum(each.count)) * (np.size(each.mean) // np.size(each.count))
            if missed := values - int(each.histogram.sum()):
                extremes = np.ravel([each.min, each.max])
                least, most = np.fmin.reduce(extremes), np.fmax.reduce(extremes)
                notices.warn(
                    f"the bins of {name} miss {missed} of its {values} values, which run from "
                    f"{least:.9g} to {most:.9g}"
                )


def checked_samplers(sampler: Any) -> tuple[Sampler, ...]:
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


class Request:
    """All that `estimate` and `sweep` share, checked before any work."""

    def __init__(
        self, functions: Any, total: int, start: int, bins: Bins, where: Any, method: str
    ) -> None:
        self._sobol = arguments.choice("method", method, "random", "sobol") == "sobol"
        self._named = quantities.by_name(functions)
        total, start = arguments.count("total", total, 1), arguments.count("start", start)
        self.question = Question(
            list(self._named.values()),
            histograms.edges_for(bins, list(self._named)),
            [] if where is None else conditions.checked(where),
            range(start, arguments.count("start + total", start + total)),
        )

    def work(self, samplers: Sequence[Sequence[Sampler]], pairs_only: bool = False) -> Estimating:
        kind = SobolPipeline if self._sobol else Pipeline
        return Estimating(self.question._replace(pairs_only=pairs_only), samplers, kind)

    def estimates(self, summaries: Summaries) -> dict[Any, Estimate]:
        if self._sobol:
            each = [estimate_of(summary) for summary in summaries if summary]
            joined = map(_of_scramblings, each, each[len(self._named) :])
            return dict(zip(self._named, joined, strict=True))
        last = summaries[-1]
        share = estimate_of(last) if last and self.question.conditions else None
        found = (
            estimate_of(summary) if summary else _estimate_of_nothing(edges)
            for summary, edges in zip(summaries, self.question.edges, strict=False)
        )
        return {
            name: dataclasses.replace(each, share=share)
            for name, each in zip(self._named, found, strict=True)
        }


@overload
def estimate(  # type: ignore[overload-overlap]
    function: Function,
    sampler: Samplers,
    total: float,
    *,
    where: Where | None = ...,
    method: str = ...,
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
    where: Where | None = None,
    method: str = "random",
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
    where : str, callable or list, optional
        Summarise only those of the `total` states that meet a condition: "is_ppt", "not is_ppt",
        a measure compared with a number as in "negativity > 0.1", or a function that gives a
        boolean for each state. A list means all of them, each tried on what the last one left.
        With several samplers, a measure of one state must hold for each.
    method : "random" or "sobol"
        "sobol" takes scrambled Sobol points in place of the sampler's own states, which settles
        a smooth mean in a small dimension much sooner. It serves one complex flat sampler up to
        dimension 32, without `where` or `start`. `total` is rounded up, by less than a sixteenth,
        to 16 to 32 scramblings of a power of two each.
    start : int
        The index of the first.
    bins : array_like or dict, optional
        The edges of a histogram, as for `numpy.histogram`. A dict gives each function its own.
        A value that leaves the outer edges by rounding is counted; others cause a warning.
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
    request, runner = Request(function, total, start, bins, where, method), Runner(workers, client)
    work = request.work([checked_samplers(sampler)])
    with progress_bar(progress, len(work.pipeline(0).indices)) as advance:
        found = request.estimates(runner.all_rows(work, advance)[0])
    warn_of_missed_values(found)
    return found if quantities.is_several(function) else found.popitem()[1]
