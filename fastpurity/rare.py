"""Shares that are too small to count."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from fastpurity._checks import arguments, notices
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._estimates.conditions import Condition
from fastpurity._estimates.pipeline import Question
from fastpurity._estimates.quantities import Function
from fastpurity._estimates.results import Estimate, estimate_of
from fastpurity._estimates.scores import Score
from fastpurity._estimates.works import Estimating
from fastpurity._host.progress import progress_bar
from fastpurity._purity import Interval
from fastpurity._runner.running import Runner
from fastpurity._splitting.pilot import Piloting, Route
from fastpurity._splitting.runs import Running, Runs, particles_for
from fastpurity.sampler import Sampler

if TYPE_CHECKING:
    from distributed import Client

_LARGEST_DIM, _LEAST_ERROR = 32, 1e-4
_FIRST_RUNS = 12  # In each half.
_LEAST_COUNTED = 2**12
_MARGIN = 1.25  # On the variance, which a few runs tend to show too small.


@dataclass(frozen=True)
class RareShare:
    """What `rare_share` returns.

    Attributes
    ----------
    share, stderr : float
        An unbiased estimate, and its standard error.
    evaluations : int
        How many states were scored.
    runs : int
        The independent runs behind it, or 0 if it was counted.
    states : ndarray of shape ``(count, N, N)``
        Up to 256 examples that meet the bound. They are not independent.
    counted : Estimate or None
        The count, if the share was common enough for one.
    """

    share: float
    stderr: float
    evaluations: int
    runs: int
    states: AnyArray = field(repr=False)
    counted: Estimate | None = field(default=None, repr=False)

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """A confidence interval: Student's for the logarithm, or Wilson's for a counted share.

        Parameters
        ----------
        confidence : float
            Between 0 and 1.

        Returns
        -------
        low, high : float
        """
        from scipy import special

        if self.counted:
            low, high = self.counted.interval(confidence)
            return float(low), float(high)
        quantile = special.stdtrit(self.runs - 1, (1 + arguments.confidence(confidence)) / 2)
        factor = math.exp(quantile * self.stderr / self.share)
        return self.share / factor, min(self.share * factor, 1.0)


def _check_sampler(sampler: Any) -> None:
    if not isinstance(sampler, Sampler):
        raise TypeError(f"sampler must be a Sampler, not {arguments.shown(sampler)}")
    if sampler.dim > _LARGEST_DIM:
        raise ValueError(
            f"rare_share is supported up to dimension {_LARGEST_DIM}, not {sampler.dim}"
        )
    if isinstance(sampler.purity, Interval):
        raise ValueError("a range of purities is not supported by rare_share; fix one, or none")
    try:
        sampler._law.spectra.density()
    except ValueError as error:
        raise ValueError(f"rare_share needs a law's density, but {error}") from None


def _sign_and_target(at_least: Any, at_most: Any) -> tuple[int, float]:
    if (at_least is None) == (at_most is None):
        raise ValueError("exactly one of at_least and at_most must be given")
    sign, name, given = (1, "at_least", at_least) if at_most is None else (-1, "at_most", at_most)
    if not math.isfinite(bound := arguments.number(name, given)):
        raise ValueError(f"{name} must be finite, not {bound}")
    return sign, sign * bound


def _relative_variance(shares: Floats) -> float:
    return float((shares / shares.mean()).var(ddof=1)) if shares.any() else len(shares)


def _by_splitting(run: Callable[[range], Runs], route: Route, error: float) -> RareShare:
    """A count of runs that followed their own shares would bias the mean.

    So the runs form two halves, and the first runs of each half decide how many the other gets.
    """
    first = run(range(2 * _FIRST_RUNS))
    halves, evaluations = np.split(first.shares, 2), route.evaluations + first.evaluations
    least = 4 * len(route.levels) / particles_for(route.levels)
    variances = [_MARGIN * max(_relative_variance(half), least) for half in halves[::-1]]
    more = [max(math.ceil(variance / error**2 / 2) - _FIRST_RUNS, 0) for variance in variances]
    if sum(more):
        rest = run(range(2 * _FIRST_RUNS, 2 * _FIRST_RUNS + sum(more)))
        halves = list(map(np.append, halves, np.split(rest.shares, more[:1])))
        evaluations += rest.evaluations
    shares, share = np.concatenate(halves), float(halves[0].mean() + halves[1].mean()) / 2
    if not share:
        raise RuntimeError(
            "no run reached the bound, though the pilot did: the particles move too little; take "
            "a score that changes smoothly with the state"
        )
    relative = math.sqrt(np.var(shares / share, ddof=1) * sum(1 / len(h) for h in halves) / 4)
    if relative > 2 * error:
        notices.warn(
            f"the runs disagree: the relative error is {relative:.2g}, not {error:g}, and may be "
            "more than it seems; ask for a smaller error, which takes more runs"
        )
    examples = first.examples if len(first.examples) else route.examples
    return RareShare(share, share * relative, evaluations, len(shares), examples)


def rare_share(
    score: Function,
    sampler: Sampler,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    error: float = 0.1,
    workers: int | None = None,
    client: Client | None = None,
    progress: bool = False,
) -> RareShare:
    """The share of a sampler's law on which a score is at least, or at most, a number.

    States climb towards the bound through levels, each of which keeps about a quarter of them. So
    the time grows with the logarithm of the share, squared. The sampler's seed fixes the result.

    Parameters
    ----------
    score : callable or str
        As in `estimate`, giving one real number for each state. It must change smoothly on the
        way to the bound: for PPT states take "ppt_margin", at least 0.
    sampler : Sampler
        Flat, Hilbert-Schmidt, induced or full-rank Bures, at one purity or none, with N <= 32.
    at_least, at_most : float
        The bound. Give one of them.
    error : float
        The relative standard error to aim for, from 1e-4 to 1.
    workers, client, progress
        As in `estimate`.

    Returns
    -------
    RareShare

    Raises
    ------
    RuntimeError
        If the bound seems impossible, the score has a plateau, or the states stop moving.

    Examples
    --------
    >>> found = fp.rare_share("ppt_margin", fp.Sampler((2, 2), 0.9999, rng=1), at_least=0)
    >>> print(f"{found.share:.0e}")
    1e-09
    """
    _check_sampler(sampler)
    (sign, target), runner = _sign_and_target(at_least, at_most), Runner(workers, client)
    if not _LEAST_ERROR <= (error := arguments.number("error", error)) <= 1:
        raise ValueError(f"error must be from {_LEAST_ERROR} to 1, not {error}")
    scoring = Score(score, sampler, sign)
    (route,) = runner.all_rows(Piloting(scoring, sampler, target), int)

    def run(numbers: range) -> Runs:
        with progress_bar(progress, len(numbers), unit=" runs", unit_scale=False) as advance:
            return runner.all_rows(
                Running(scoring, sampler, target, route.levels, numbers), advance
            )[0]

    if route.levels:
        return _by_splitting(run, route, error)
    total = max(math.ceil(2 * (1 - route.share) / route.share / error**2), _LEAST_COUNTED)
    condition = Condition(score, ">=" if sign > 0 else "<=", sign * target)
    with progress_bar(progress, total) as advance:
        work = Estimating(Question([], [], [condition], range(total)), [[sampler]])
        ((summary,),) = runner.all_rows(work, advance)
    assert summary
    found, evaluations = estimate_of(summary), route.evaluations + total
    return RareShare(float(found.mean), float(found.stderr), evaluations, 0, route.examples, found)
