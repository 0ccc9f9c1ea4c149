"""Direct Monte Carlo sampling, which estimates a common probability and checks a rare one.

The replicates can all miss one region of an event and still agree. Direct sampling favours no
region.

The check takes about an eighth of the replicates' time, or a fraction of a second if that is more.
It grows to as many as eight times the states that they scored, if it can then expect four hits.
That can double the time for a probability near 1e-6. The check doubts the replicates if it finds
too many hits, too few, or hits with higher scores than any replicate reached. A second sample, four
times as large, then decides at a significance level of 1e-4.
"""

import math
from typing import NamedTuple

from fastpurity._checks.lazy import imported
from fastpurity._functions.expressions import ExactComparison, expression_of
from fastpurity._functions.scores import Score
from fastpurity._parallel.progress import progress_bar
from fastpurity._parallel.runner import Runner
from fastpurity.estimation._estimation import Estimation
from fastpurity.estimation._results import Estimate, estimate_of

# A check may cost 3 ns for each matrix entry that the replicates scored, which is about an eighth
# of their time, but at least `_MIN_COST`.
_MIN_COST, _COST_AN_ENTRY = 2e8, 3
# A check takes up to `_LONGER` times that, if `_USEFUL_HITS` states should then meet the bound.
_LONGER, _USEFUL_HITS = 16, 4
# A first count can only raise a doubt, and a second count of other states decides. Each has a
# relative length, and a p-value below which it contradicts the replicates.
_COUNTS = (1, 0.05), (4, 1e-4)
_INDEPENDENT_ENDS = 8  # A replicate's last particles are worth at least this many independent ones.


class Claim(NamedTuple):
    """What the replicates found."""

    probability: float
    low: float  # With `high`, a wide confidence interval for the probability.
    high: float
    best_score: float
    replicates: int
    evaluations: int


class Counter:
    """Counts the sampler's own states that meet the bound, and never the same state twice."""

    def __init__(self, score: Score, target: float, runner: Runner, progress: bool) -> None:
        self._score, self._runner, self._progress = score, runner, progress
        self._target, self.evaluations = target, 0

    def _compared(self, score: float, or_equal: str = "") -> ExactComparison:
        """The condition of beating `score`. Like the replicates, it allows for no rounding."""
        function, sign = expression_of(self._score.function).function, self._score.sign
        return ExactComparison(function, (">" if sign > 0 else "<") + or_equal, sign * score)

    def _estimation(self, total: int, best_score: float) -> Estimation:
        """The next `total` states."""
        indices = range(self.evaluations, self.evaluations + total)
        named = {"better": self._compared(best_score)} if best_score < math.inf else {}
        return Estimation([[self._score.core]], indices, named, self._compared(self._target, "="))

    def count(self, total: int, best_score: float = math.inf) -> tuple[Estimate, int]:
        """The fraction of `total` states that meet the bound, and how many beat `best_score`."""
        with progress_bar(self._progress, total, desc="direct Monte Carlo") as advance:
            ((*better, met),) = self._runner.run(self._estimation(total, best_score), advance)
        assert met
        self.evaluations += total
        return estimate_of(met), sum(round(float(each.mean) * each.size) for each in better if each)

    def _size_for(self, claim: Claim) -> int:
        """The size of the first sample. `evaluations` also caps it, as a score may be slow."""
        cost = _COST_AN_ENTRY * self._score.core.spec.dim**2 * claim.evaluations
        size = max(cost, _MIN_COST) / self._estimation(1, math.inf).case(0).cost
        usual, useful = min(size, 2 * claim.evaluations), _USEFUL_HITS / claim.probability
        is_affordable = useful <= min(_LONGER * size, 8 * claim.evaluations)
        return math.ceil(max(usual, useful) if is_affordable else usual)

    def contradiction(self, claim: Claim) -> Estimate | None:
        """A count with too many hits, too few, or too many that beat every replicate; or None."""
        special = imported("scipy.special")
        size = self._size_for(claim)
        for length, min_p_value in _COUNTS:
            counted, better = self.count(total := length * size, claim.best_score)
            hits = round(float(counted.mean) * total)
            p_values = (
                # The Poisson tails of that many hits, at the two ends of the claim's interval.
                special.pdtrc(hits - 1, total * claim.high) if hits else 1,
                special.pdtr(hits, total * claim.low),
                # The probability that the `better` highest scores of all come from the count, if
                # the count and the replicates draw from the same distribution.
                (hits / (hits + _INDEPENDENT_ENDS * claim.replicates)) ** better,
            )
            if min(p_values) >= min_p_value:
                return None
        return counted
