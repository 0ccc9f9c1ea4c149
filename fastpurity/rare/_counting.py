"""A plain count of states, which settles a common share and checks a rare one.

The runs can all miss one part of an event and still agree. A count favours no part.
"""

import math
from typing import NamedTuple

import numpy as np

from fastpurity._functions.conditions import Condition
from fastpurity._functions.evaluation import Question
from fastpurity._functions.scores import Score
from fastpurity._functions.works import Estimating
from fastpurity._parallel.progress import progress_bar
from fastpurity._parallel.runner import Runner
from fastpurity.estimation._results import Estimate, estimate_of
from fastpurity.sampler import Sampler

# A check usually takes an eighth of the runs' time, or a fraction of a second if that is more.
_LEAST_NANOSECONDS, _NANOSECONDS_AN_ENTRY = 2e8, 3
# A check takes up to `_LONGER` times that, if `_USEFUL_HITS` states should then meet the bound.
_LONGER, _USEFUL_HITS = 16, 4
# A first count can only raise a doubt, and a second count of other states decides. Each stage has a
# relative length, and a p-value below which its count contradicts the runs.
_STAGES = (1, 0.05), (4, 1e-4)
_INDEPENDENT_ENDS = 8  # A run's last particles are worth at least this many independent states.


class Claim(NamedTuple):
    """What the runs found."""

    share: float
    low: float  # With `high`, a wide interval for the share.
    high: float
    best_score: float
    runs: int
    evaluations: int


class Counter:
    """Counts the sampler's own states that meet the bound, and never the same state twice."""

    def __init__(
        self, score: Score, sampler: Sampler, target: float, runner: Runner, progress: bool
    ) -> None:
        self._score, self._sampler, self._runner, self._progress = score, sampler, runner, progress
        relation = ">=" if score.sign > 0 else "<="
        self._condition = Condition(score.function, relation, score.sign * target)
        self.evaluations = 0

    def _work(self, total: int, best_score: float) -> Estimating:
        """The scores that beat `best_score` fall into an outer bin of a histogram."""
        edge = math.nextafter(best_score, math.inf) if self._score.sign > 0 else -best_score
        indices = range(self.evaluations, self.evaluations + total)
        functions = [self._score.function] if best_score < math.inf else []
        edges = [np.array([-math.inf, edge, math.inf]) for _ in functions]
        return Estimating(Question(functions, edges, [self._condition], indices), [[self._sampler]])

    def count(self, total: int, best_score: float = math.inf) -> tuple[Estimate, int]:
        """The share of `total` states that meet the bound, and how many beat `best_score`."""
        with progress_bar(self._progress, total, desc="count") as advance:
            ((*scores, share),) = self._runner.all_rows(self._work(total, best_score), advance)
        assert share
        self.evaluations += total
        bins = estimate_of(scores[0]).histogram if scores and scores[0] else None
        return estimate_of(share), 0 if bins is None else int(bins[int(self._score.sign > 0)])

    def _size_for(self, claim: Claim) -> int:
        """A user's function has no known cost, so the runs' evaluations limit the size too."""
        time = _NANOSECONDS_AN_ENTRY * self._sampler.dim**2 * claim.evaluations
        size = max(time, _LEAST_NANOSECONDS) / self._work(1, math.inf).pipeline(0).cost
        usual, useful = min(size, 2 * claim.evaluations), _USEFUL_HITS / claim.share
        is_affordable = useful <= min(_LONGER * size, 8 * claim.evaluations)
        return math.ceil(max(usual, useful) if is_affordable else usual)

    def contradiction(self, claim: Claim) -> Estimate | None:
        """A count that has too many hits, too few, or too many with a higher score than any run."""
        from scipy import special

        size = self._size_for(claim)
        for length, least_p_value in _STAGES:
            counted, better = self.count(total := length * size, claim.best_score)
            hits = round(float(counted.mean) * total)
            p_values = (
                special.pdtrc(hits - 1, total * claim.high) if hits else 1,
                special.pdtr(hits, total * claim.low),
                # The probability that the `better` highest scores of all come from the count, if
                # the count and the runs draw from the same distribution.
                (hits / (hits + _INDEPENDENT_ENDS * claim.runs)) ** better,
            )
            if min(p_values) >= least_p_value:
                return None
        return counted
