"""Shares that are too small to count."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastpurity._checks import arguments, notices
from fastpurity._checks.equality import same_fields
from fastpurity._checks.lazy import imported
from fastpurity._checks.purities import Interval
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._engine.core import core_of
from fastpurity._ensembles.spec import Spec
from fastpurity._functions import randomness
from fastpurity._functions.calling import Function
from fastpurity._functions.scores import Score
from fastpurity._parallel.progress import progress_bar
from fastpurity._parallel.runner import Runner
from fastpurity._right_calls import showing_the_right_call
from fastpurity.estimation._results import Estimate
from fastpurity.rare._counting import Claim, Counter
from fastpurity.rare._pilot import Pilot, PilotWork
from fastpurity.rare._replicates import Replicates, ReplicateWork, particles_for
from fastpurity.sampler import Sampler

if TYPE_CHECKING:
    from distributed import Client

_LARGEST_DIM, _MIN_ERROR = 32, 1e-4
_FIRST_REPLICATES = 12  # Each half starts with this many.
_MIN_COUNTED = 2**12
_MARGIN = 1.25  # A few replicates tend to understate the variance, so it is scaled by this.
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
        if self.counted:
            low, high = self.counted.interval(confidence)
            return float(low), float(high)
        quantile = imported("scipy.special").stdtrit(
            self.freedom or self.runs - 1, (1 + arguments.confidence(confidence)) / 2
        )
        factor = math.exp(quantile * self.stderr / self.share)
        return self.share / factor, min(self.share * factor, 1.0)


def _check_supported(spec: Spec) -> None:
    if spec.dim > _LARGEST_DIM:
        raise ValueError(f"rare_share is supported up to dimension {_LARGEST_DIM}, not {spec.dim}")
    if isinstance(spec.purity, Interval):
        raise ValueError("a range of purities is not supported by rare_share; fix one, or none")
    if not spec.ensemble.has_spectra:
        raise ValueError("rare_share needs a density, which is not supported for separable states")
    try:
        spec.invariant_ensemble().density()
    except ValueError as error:
        raise ValueError(f"rare_share needs a law's density, but {error}") from None


def _sign_and_target(at_least: Any, at_most: Any) -> tuple[int, float]:
    if (at_least is None) == (at_most is None):
        raise ValueError("exactly one of at_least and at_most must be given")
    sign, name, given = (1, "at_least", at_least) if at_most is None else (-1, "at_most", at_most)
    if not math.isfinite(bound := arguments.number(name, given)):
        raise ValueError(f"{name} must be finite, not {bound}")
    return sign, sign * bound


def _relative_variance(estimates: Floats) -> float:
    return float((estimates / estimates.mean()).var(ddof=1)) if estimates.any() else len(estimates)


def _in_two_halves(
    replicate: Callable[[range], Replicates], pilot: Pilot, error: float
) -> tuple[Replicates, list[Floats]]:
    """All the replicates, and the probabilities of each half of them.

    Stopping when the replicates' own variance is small enough would bias their mean. So the first
    replicates of each half decide how many the other half gets.
    """
    first = replicate(range(2 * _FIRST_REPLICATES))
    halves = np.split(first.probabilities, 2)
    # A level that keeps a quarter adds at least 3 / particles to the relative variance. Allow 4.
    floor = 4 * len(pilot.levels) / particles_for(pilot.levels)
    variances = [_MARGIN * max(_relative_variance(half), floor) for half in halves[::-1]]
    # A relative error of `error` takes variance / error² replicates, or half as many in each half.
    more = [max(math.ceil(each / error**2 / 2) - _FIRST_REPLICATES, 0) for each in variances]
    if not sum(more):
        return first, halves
    rest = replicate(range(2 * _FIRST_REPLICATES, 2 * _FIRST_REPLICATES + sum(more)))
    return first.joined(rest), list(map(np.append, halves, np.split(rest.probabilities, more[:1])))


def _of_replicates(replicates: Replicates, halves: list[Floats], pilot: Pilot) -> RareShare:
    """The mean of the two halves' means. Each half has its own variance, as in Welch's t-test."""
    if not (mean := float(halves[0].mean() + halves[1].mean()) / 2):
        raise RuntimeError(
            "no run reached the bound, though the pilot did: the particles move too little; take "
            "a score that changes smoothly with the state"
        )
    # Half i adds v_i = var_i / (4 n_i) to the relative variance. The degrees of freedom are
    # Welch and Satterthwaite's (Σ v_i)² / Σ (v_i² / (n_i - 1)).
    n = np.array([len(half) for half in halves])
    v = np.array([np.var(half / mean, ddof=1) for half in halves]) / n / 4
    freedom = float(v.sum() ** 2 / np.sum(v**2 / (n - 1))) if v.any() else None
    stderr, evaluations = mean * math.sqrt(v.sum()), pilot.evaluations + replicates.evaluations
    examples = replicates.examples if len(replicates.examples) else pilot.examples
    return RareShare(mean, stderr, evaluations, int(n.sum()), examples, None, freedom)


def _of_count(counted: Estimate, evaluations: int, examples: AnyArray) -> RareShare:
    return RareShare(float(counted.mean), float(counted.stderr), evaluations, 0, examples, counted)


def _warn_if_replicates_disagree(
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


@showing_the_right_call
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
    _check_supported((core := core_of(sampler)).spec)
    (sign, target), runner = _sign_and_target(at_least, at_most), Runner(workers, client)
    if not _MIN_ERROR <= (error := arguments.number("error", error)) <= 1:
        raise ValueError(f"error must be from {_MIN_ERROR} to 1, not {error}")
    scoring = Score(score, core, sign)
    randomness.warn_of_own_generators([score], runner, offers_rng=False)
    counter = Counter(scoring, target, runner, progress)

    def replicate(numbers: range) -> Replicates:
        work = ReplicateWork(scoring, target, pilot.levels, numbers)
        with progress_bar(progress, work.progress(0, numbers), desc="runs") as advance:
            return runner.run(work, advance)[0]

    with progress_bar(progress, None, desc="pilot") as advance:
        (pilot,) = runner.run(PilotWork(scoring, target), advance)
    if not pilot.levels:
        # A count has the relative variance (1 - p) / (p total). The 2 allows for a rough p.
        p = pilot.probability
        total = max(math.ceil(2 * (1 - p) / p / error**2), _MIN_COUNTED)
        return _of_count(counter.count(total)[0], pilot.evaluations + total, pilot.examples)
    replicates, halves = _in_two_halves(replicate, pilot, error)
    found = _of_replicates(replicates, halves, pilot)
    low, high = found.interval(0.999)
    claim = Claim(found.share, low, high, replicates.best_score, found.runs, found.evaluations)
    counted, evaluations = counter.contradiction(claim), found.evaluations + counter.evaluations
    at_purity = "" if sampler.purity is None else f" at purity {sampler.purity:.6g}"
    if counted is None:
        _warn_if_replicates_disagree(found, halves, error, at_purity)
        return replace(found, evaluations=evaluations)
    notices.warn(
        f"a plain count of {counted.count} states contradicts the runs{at_purity}, which gave a "
        f"share of {found.share:.2g}, and is returned instead; {_EACH_PART}"
    )
    return _of_count(counted, evaluations, found.states)
