"""The local searches of a multistart optimisation, as work for the runner."""

from collections.abc import Iterator, Sequence

from fastpurity._checks.types import AnyArray
from fastpurity._functions.scores import TESTED_STATES, Score
from fastpurity._parallel.work import Work
from fastpurity.extremes._ascent import Ascent
from fastpurity.extremes._constraints import Constraint
from fastpurity.extremes._lagrangian import ConstrainedAscent
from fastpurity.extremes._optima import Optimum
from fastpurity.extremes._search_space import SearchSpace


class SearchWork(Work[list[Optimum]]):
    """A case is a search space, and a unit is a start. The first starts are at `initial`."""

    calls_blas = True

    def __init__(
        self,
        score: Score,
        constraints: Sequence[Constraint],
        spaces: Sequence[SearchSpace],
        starts: int,
        initial: AnyArray,
    ) -> None:
        self.score, self.constraints, self.spaces = score, constraints, spaces
        self.cases, self.units, self.initial = len(spaces), starts, initial
        self.has_users_function = not score.bound or not all(c.checked.bound for c in constraints)

    def _test_for_noise(self) -> int:
        """Raise for a noisy function, whose best value would be luck. Returns the evaluations."""
        states = self.spaces[0].nearest(next(self.spaces[0].samples(0))[:TESTED_STATES])
        functions = self.score.checked, *(each.checked for each in self.constraints)
        # A state counts as one evaluation, however many functions are applied to it.
        return max(each.require_deterministic(states) for each in functions if not each.bound)

    def results(self, case: int, units: range, may_use_threads: bool) -> Iterator[list[Optimum]]:
        score, constraints, space = self.score, self.constraints, self.spaces[case]
        for start in units:
            tested = self._test_for_noise() if self.has_users_function and case == start == 0 else 0
            ascent = (
                ConstrainedAscent(score, constraints, space)
                if constraints
                else Ascent(score, space)
            )
            initial = self.initial[start] if start < len(self.initial) else None
            found = ascent.run(space.samples(start), initial)
            yield [found._replace(evaluations=found.evaluations + tested)]
