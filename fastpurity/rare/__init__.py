"""Shares that are too small to count."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastpurity._checks import arguments, notices
from fastpurity._checks.equality import same_fields
from fastpurity._checks.purities import Interval
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._functions.quantities import Function
from fastpurity._functions.scores import Score
from fastpurity._parallel.progress import progress_bar
from fastpurity._parallel.runner import Runner
from fastpurity._parallel.work import Block
from fastpurity.estimation._results import Estimate
from fastpurity.rare._counting import Claim, Counter
from fastpurity.rare._pilot import Piloting, Route
from fastpurity.rare._splitting import Running, Runs, particles_for
from fastpurity.sampler import Sampler

if TYPE_CHECKING:
    from distributed import Client

_LARGEST_DIM, _LEAST_ERROR = 32, 1e-4
_FIRST_RUNS = 12  # In each half.
_LEAST_COUNTED = 2**12
_MARGIN = 1.25  # On the variance, which a few runs tend to show too small.
_EACH_PART = (
    "if the event has separate parts, such as the two sides of an absolute value, estimate each "
    "with a score of its own and add their shares"
)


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
        The count, if the share was common enough for one, or if one contradicted the runs.
    freedom : float or None
        The degrees of freedom of `stderr`, if it comes from runs.
    """

    share: float
    stderr: float
    evaluations: int
    runs: int
    states: AnyArray = field(repr=False)
    counted: Estimate | None = field(default=None, repr=False)
    freedom: float | None = field(default=None, repr=False)

    __eq__ = same_fields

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
        quantile = special.stdtrit(
            self.freedom or self.runs - 1, (1 + arguments.confidence(confidence)) / 2
        )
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


def _in_two_halves(
    run: Callable[[range], Runs], route: Route, error: float
) -> tuple[Runs, list[Floats]]:
    """All runs, and the shares of each half of them.

    A number of runs that followed their own shares would bias the mean. So the first runs of each
    half decide how many the other half gets.
    """
    runs = run(range(2 * _FIRST_RUNS))
    halves, least = np.split(runs.shares, 2), 4 * len(route.levels) / particles_for(route.levels)
    variances = [_MARGIN * max(_relative_variance(half), least) for half in halves[::-1]]
    more = [max(math.ceil(variance / error**2 / 2) - _FIRST_RUNS, 0) for variance in variances]
    if not sum(more):
        return runs, halves
    rest = run(range(2 * _FIRST_RUNS, 2 * _FIRST_RUNS + sum(more)))
    return runs.joined(rest), list(map(np.append, halves, np.split(rest.shares, more[:1])))


def _of_runs(runs: Runs, halves: list[Floats], route: Route) -> RareShare:
    """The halves differ in length, so each has its own variance, as in Welch's t-test."""
    if not (share := float(halves[0].mean() + halves[1].mean()) / 2):
        raise RuntimeError(
            "no run reached the bound, though the pilot did: the particles move too little; take "
            "a score that changes smoothly with the state"
        )
    counts = np.array([len(half) for half in halves])
    parts = np.array([np.var(half / share, ddof=1) for half in halves]) / counts / 4
    freedom = float(parts.sum() ** 2 / np.sum(parts**2 / (counts - 1))) if parts.any() else None
    stderr, evaluations = share * math.sqrt(parts.sum()), route.evaluations + runs.evaluations
    examples = runs.examples if len(runs.examples) else route.examples
    return RareShare(share, stderr, evaluations, len(runs.shares), examples, None, freedom)


def _of_count(counted: Estimate, evaluations: int, examples: AnyArray) -> RareShare:
    return RareShare(float(counted.mean), float(counted.stderr), evaluations, 0, examples, counted)


def _warn_if_runs_disagree(
    found: RareShare, halves: list[Floats], error: float, at_purity: str = ""
) -> None:
    weights = np.sort(np.concatenate([half / found.share / (2 * len(half)) for half in halves]))
    if (heaviest := weights[-2:].sum()) > 0.5:
        fault = f"one or two of the {found.runs} give {heaviest:.0%} of the share"
    elif (relative := found.stderr / found.share) > 2 * error:
        fault = f"the relative error is {relative:.2g}, not {error:g}"
    else:
        return
    notices.warn(
        f"the runs disagree{at_purity}: {fault}, so the share may be further off than it seems; "
        f"ask for a smaller error, which takes more runs, or {_EACH_PART}"
    )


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

    The climb can lose a part of the event that the score does not lead to. A plain count checks the
    result and warns of that, but sees only a part whose share is about 1e-6 or more. So estimate
    separate parts, such as the two sides of an absolute value, one at a time.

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
        If the bound seems impossible or is met only by rounding error, if the score has a plateau,
        or if the states stop moving.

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
    counter = Counter(scoring, sampler, target, runner, progress)

    def run(numbers: range) -> Runs:
        work = Running(scoring, sampler, target, route.levels, numbers)
        with progress_bar(progress, work.progress(Block(0, numbers)), desc="runs") as advance:
            return runner.all_rows(work, advance)[0]

    with progress_bar(progress, None, desc="pilot") as advance:
        (route,) = runner.all_rows(Piloting(scoring, sampler, target), advance)
    if not route.levels:
        total = max(math.ceil(2 * (1 - route.share) / route.share / error**2), _LEAST_COUNTED)
        return _of_count(counter.count(total)[0], route.evaluations + total, route.examples)
    runs, halves = _in_two_halves(run, route, error)
    found = _of_runs(runs, halves, route)
    low, high = found.interval(0.999)
    claim = Claim(found.share, low, high, runs.best_score, found.runs, found.evaluations)
    counted, evaluations = counter.contradiction(claim), found.evaluations + counter.evaluations
    at_purity = "" if sampler.purity is None else f" at purity {sampler.purity:.6g}"
    if counted is None:
        _warn_if_runs_disagree(found, halves, error, at_purity)
        return replace(found, evaluations=evaluations)
    notices.warn(
        f"a plain count of {counted.count} states contradicts the runs{at_purity}, which gave a "
        f"share of {found.share:.2g}, and is returned instead; {_EACH_PART}"
    )
    return _of_count(counted, evaluations, found.states)
