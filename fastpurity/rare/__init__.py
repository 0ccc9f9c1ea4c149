"""Rare-event probabilities by multilevel splitting (subset simulation).

A population of states, the particles, climbs towards the bound through a sequence of levels of the
score. At each level the best quarter is kept and copied, and the copies are decorrelated by Markov
chain Monte Carlo (MCMC) moves that stay above the level (`_particles`).

Levels that adapt to the particles that they select would bias the probability. So a pilot run fixes
the levels, the step sizes and the number of moves (`_pilot`). Scouts then look for regions of the
event that those levels lose (`_scouts`). Each becomes a part with levels of its own (`_parts`), to
which a guide leads the particles (`_guides`).

The estimate is the mean of 24 or more independent replicates (`_replicates`). The replicates form
two halves, and the scatter of each half decides how many more replicates the other gets, which
keeps the mean unbiased too. Each half has its own variance, and the confidence interval uses the
Welch-Satterthwaite degrees of freedom. Finally, direct Monte Carlo sampling checks the result
(`_counting`).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.equality import same_fields
from fastpurity._checks.lazy import imported
from fastpurity._checks.purities import Interval
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._engine.core import checks_sampler_first, core_of
from fastpurity._ensembles.spec import Spec
from fastpurity._functions.calling import Function
from fastpurity._functions.scores import Score
from fastpurity._parallel.progress import progress_bar
from fastpurity._parallel.runner import Runner
from fastpurity.estimation._results import Estimate
from fastpurity.rare._counting import Claim, Counter
from fastpurity.rare._parts import EACH_REGION, DivisionWork
from fastpurity.rare._pilot import Level
from fastpurity.rare._replicates import Replicates, ReplicateWork, particles_for
from fastpurity.sampler import Sampler

if TYPE_CHECKING:
    from distributed import Client

_LARGEST_DIM, _MIN_ERROR = 32, 1e-4
_FIRST_REPLICATES = 12  # Each half starts with this many.
_MIN_COUNTED = 2**12
_MARGIN = 1.25  # A few replicates tend to understate the variance, so it is scaled by this.
_DOUBLINGS = 3  # Replicates that disagree are doubled in number up to this many times.
# Doubling stops at _MAX_VARIANCE / error² replicates, or at _ALWAYS_AFFORDABLE if that is more.
_MAX_VARIANCE, _ALWAYS_AFFORDABLE = 16, 400
_LONGER_COUNT = 64  # A count that replaces the replicates may be this much longer than the check.


@dataclass(frozen=True)
class RareShare:
    """The result of `rare_share`: an estimate of a rare-event probability.

    Attributes
    ----------
    share, stderr : float
        An unbiased estimate of the probability, and its standard error.
    evaluations : int
        The total number of states at which the score was evaluated.
    runs : int
        The number of independent replicates of multilevel splitting behind the estimate, or 0 if
        the estimate comes from direct Monte Carlo sampling.
    states : ndarray of shape ``(count, N, N)``
        Up to 256 examples of states that meet the bound. They are not independent samples.
    counted : Estimate or None
        The direct Monte Carlo estimate, if that is the result, and otherwise None. It is the result
        if the event is common enough to sample directly, or if the direct Monte Carlo check
        contradicted the replicates.
    freedom : float or None
        The Welch-Satterthwaite degrees of freedom of `stderr`, if the estimate comes from
        replicates.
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
        """Return a confidence interval for the probability.

        This is Student's t interval for the logarithm of the probability, transformed back. For a
        direct Monte Carlo estimate it is the Wilson score interval.

        Parameters
        ----------
        confidence : float
            The confidence level, strictly between 0 and 1.

        Returns
        -------
        low, high : float
            The limits of the interval.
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
        raise ValueError(
            "a range of purities is not supported by rare_share; use a fixed purity, or leave "
            "the purity unconstrained"
        )
    if not spec.ensemble.has_spectra:
        raise ValueError(
            "rare_share needs the ensemble's eigenvalue density, which is not supported for "
            "separable states"
        )
    try:
        spec.invariant_ensemble().density()
    except ValueError as error:
        raise ValueError(
            f"rare_share needs the ensemble's eigenvalue density, but {error}"
        ) from None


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
    replicate: Callable[[range], Replicates], levels: list[Level], error: float
) -> tuple[Replicates, list[Floats]]:
    """All the replicates, and the probabilities of each half of them.

    Stopping when the replicates' own variance is small enough would bias their mean. So the first
    replicates of each half decide how many the other half gets.
    """
    first = replicate(range(2 * _FIRST_REPLICATES))
    halves = np.split(first.probabilities, 2)
    # A level that keeps a quarter adds at least 3 / particles to the relative variance. Allow 4.
    floor = 4 * len(levels) / particles_for(levels)
    variances = [_MARGIN * max(_relative_variance(half), floor) for half in halves[::-1]]
    # A relative error of `error` takes variance / error² replicates, or half as many in each half.
    more = [max(math.ceil(each / error**2 / 2) - _FIRST_REPLICATES, 0) for each in variances]
    if not sum(more):
        return first, halves
    rest = replicate(range(2 * _FIRST_REPLICATES, 2 * _FIRST_REPLICATES + sum(more)))
    return first.joined(rest), list(map(np.append, halves, np.split(rest.probabilities, more[:1])))


def _of_replicates(replicates: Replicates, groups: list[Floats]) -> RareShare:
    """The mean of the groups' means. Each group has its own variance, as in Welch's t-test."""
    if not (mean := float(sum(group.mean() for group in groups)) / len(groups)):
        raise RuntimeError(
            "no replicate reached the bound, although the pilot run did, because the Markov "
            "chains mix too slowly; use a score that changes smoothly with the state"
        )
    # Of k groups, the ith adds v_i = var_i / (k² n_i) to the relative variance. The degrees of
    # freedom are Welch and Satterthwaite's (Σ v_i)² / Σ (v_i² / (n_i - 1)).
    n = np.array([len(group) for group in groups])
    v = np.array([np.var(group / mean, ddof=1) for group in groups]) / n / len(groups) ** 2
    freedom = float(v.sum() ** 2 / np.sum(v**2 / (n - 1))) if v.any() else None
    stderr, runs = mean * math.sqrt(v.sum()), int(n.sum())
    return RareShare(mean, stderr, replicates.evaluations, runs, replicates.examples, None, freedom)


def _disagreement(found: RareShare, groups: list[Floats], error: float) -> str:
    """Why the replicates' standard error cannot be trusted, or "" if it can."""
    weights = np.sort(np.concatenate([each / found.share / len(each) for each in groups]))
    if (heaviest := weights[-2:].sum() / len(groups)) > 0.5:
        return f"one or two of the {found.runs} contribute {heaviest:.0%} of the probability"
    if (relative := found.stderr / found.share) > 2 * error:
        return f"{found.runs} give a relative error of {relative:.2g}, not the requested {error:g}"
    return ""


def _stays_dominated(probabilities: Floats, most: float) -> bool:
    """Whether the two largest would still outweigh the rest among `most` replicates like those."""
    ordered = np.sort(probabilities)
    return bool(ordered[-2:].sum() > ordered[:-2].mean() * most)


def _in_agreement(
    replicate: Callable[[range], Replicates], levels: list[Level], error: float
) -> tuple[RareShare, Replicates]:
    """Add replicates while they disagree. None is dropped, since an outlier may be right."""
    replicates, groups = _in_two_halves(replicate, levels, error)
    found = _of_replicates(replicates, groups)
    most = min(found.runs * 2**_DOUBLINGS, max(_MAX_VARIANCE / error**2, _ALWAYS_AFFORDABLE))
    while fault := _disagreement(found, groups, error):
        if 2 * found.runs > most or _stays_dominated(replicates.probabilities, most):
            raise RuntimeError(
                f"the replicates disagree: {fault}; request a smaller error, which uses more "
                f"replicates, or {EACH_REGION}"
            )
        replicates = replicates.joined(replicate(range(found.runs, 2 * found.runs)))
        found = _of_replicates(replicates, groups := [replicates.probabilities])
    return found, replicates


def _states_to_count(probability: float, error: float) -> int:
    """A count has the relative variance (1 - p) / (p total). The 2 allows for a rough p."""
    return max(math.ceil(2 * (1 - probability) / probability / error**2), _MIN_COUNTED)


def _by_counting(counter: Counter, total: int, examples: AnyArray) -> RareShare:
    counted, _ = counter.count(total)
    return RareShare(float(counted.mean), float(counted.stderr), 0, 0, examples, counted)


def _checked(found: RareShare, best_score: float, counter: Counter, error: float) -> RareShare:
    """`found`, unless a count contradicts it. A new count then replaces it, if that is feasible."""
    claim = Claim(found.share, *found.interval(0.999), best_score, found.runs, found.evaluations)
    if (counted := counter.contradiction(claim)) is None:
        return found
    total = _states_to_count(float(counted.mean), error) if counted.mean else math.inf
    if total > _LONGER_COUNT * counter.evaluations:
        raise RuntimeError(
            f"a direct count of {counted.count} states gives a probability of {counted.mean:.2g}, "
            f"which contradicts the replicates' {found.share:.2g}; count more states with "
            f"estimate, or {EACH_REGION}"
        )
    return replace(_by_counting(counter, int(total), found.states), evaluations=found.evaluations)


@checks_sampler_first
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
    """Return the rare-event probability that a score is at least, or at most, a given bound.

    The probability is with respect to the sampler's ensemble, and is estimated by multilevel
    splitting (subset simulation). A population of states climbs towards the bound through levels of
    the score, each of which keeps about a quarter of the states. The run time therefore grows only
    as the square of the logarithm of the probability. The sampler's seed determines the result.

    The event may have several regions, such as the two sides of an absolute value. The one kind of
    region that can be missed is a needle, towards which the score does not lead (see Notes).

    Parameters
    ----------
    score : callable or str
        A deterministic function as in `estimate`, which returns one real number for each state. It
        must change smoothly on the way to the bound. For example, for states with a positive
        partial transpose (PPT, the Peres-Horodecki criterion), use "ppt_margin" with
        ``at_least=0``.
    sampler : Sampler
        A sampler of real or complex states from the flat, Hilbert-Schmidt, induced or full-rank
        Bures ensemble, with a fixed or unconstrained purity and a dimension of at most 32.
    at_least, at_most : float
        The lower or the upper bound on the score. Give exactly one of them.
    error : float
        The target relative standard error, between 1e-4 and 1.
    workers, client, progress
        As in `estimate`. See Notes for the progress bars.

    Returns
    -------
    RareShare
        The probability, its standard error, and examples of states that meet the bound.

    Raises
    ------
    ValueError
        If the sampler is not supported, or if the score is noisy, or returns booleans, NaN, or
        more than one number for each state.
    RuntimeError
        If the states cannot reach the bound, or the result could not be trusted. See Notes.

    Notes
    -----
    **Stages.** A pilot run chooses the levels and tunes the Markov chain Monte Carlo (MCMC) moves
    between them. Local searches then look for regions of the event that those levels would lose,
    and each such region gets a pilot run of its own. The estimate is the mean of 24 or more
    independent replicates, and is then checked by direct Monte Carlo sampling. Direct sampling
    alone is used if the pilot finds a probability of 2% or more, or if the check contradicts the
    replicates.

    **Needles.** Each search climbs the score in short steps, either from a random state or from the
    lowest valley of the score. A region is missed if fewer than about 1 in 100 such climbs lead to
    it, and it is also too rare for the direct check, which sees probabilities down to about 1e-6.

    **Progress bars.** With ``progress=True``, each of the three stages has its own bar. On a
    cluster the pilot's bar shows only the elapsed time, and the replicates' bar advances as each
    replicate ends.

    **Errors.** The message of a `RuntimeError` names one of these causes:

    - The score has a plateau, such as a negativity of zero. Use a smooth score, such as
      "ppt_margin".
    - The score levels off before it reaches the bound. The bound is probably impossible; `maximize`
      and `minimize` find the range of the score.
    - The bound is met only through rounding error, as for "ppt_margin" ≥ 0 or "negativity" ≤ 0 at
      rank 2. The bound is then the extreme value of the score, so move it by more than the rounding
      error.
    - The Markov chains stop moving, or no replicate reaches the bound although the pilot did. Use a
      score without noise or discontinuities.
    - The probability is below 1e-150, the smallest that is supported.
    - The replicates disagree, even after more were added: one or two of them contribute more than
      half of the probability, or the relative error exceeds twice `error`.
    - The searches or the direct check find a region that splitting cannot follow, and that is too
      rare to count. Estimate each region with its own score, and add the probabilities.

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
    counter = Counter(scoring, target, runner, progress)

    def replicate(numbers: range) -> Replicates:
        work = ReplicateWork(scoring, target, parts, numbers)
        with progress_bar(progress, work.progress(0, numbers), desc="replicates") as advance:
            return runner.run(work, advance)[0]

    with progress_bar(progress, None, desc="pilot") as advance:
        ((parts, evaluations),) = runner.run(DivisionWork(scoring, target), advance)
    largest = max(parts, key=lambda part: part.probability)
    if not largest.levels:
        total = _states_to_count(largest.probability, error)
        found = _by_counting(counter, total, largest.examples)
    else:
        found, replicates = _in_agreement(replicate, largest.levels, error)
        found = _checked(found, replicates.best_score, counter, error)
    return replace(found, evaluations=evaluations + found.evaluations + counter.evaluations)
