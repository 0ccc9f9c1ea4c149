"""One start of a search: the best of a sample, and then SciPy's L-BFGS-B from there."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastpurity._checks.types import AnyArray, Floats
from fastpurity._estimates.scores import Score
from fastpurity._runner.work import Block, Work, checkpoint
from fastpurity._search.space import Space, basis

_SAMPLE, _LARGEST_SAMPLE = 2**8, 2**14  # On a plateau the sample grows, until a state is off it.
_STEP = 1e-6
_ROUNDS, _MOST_BATCHES = 6, 400
_SETTLED = 1e-11  # A gain of less, relative to the spread of the sample, is none.
ROUNDING = 1e-13


class Summit(NamedTuple):
    score: float
    state: AnyArray
    evaluations: int
    spread: float  # Of the scores in its sample.
    had_slope: bool


class _Climb:
    """Keeps the best state that it has tried."""

    def __init__(self, score: Score, space: Space) -> None:
        self._score, self._space = score, space
        self._basis = basis(space.sampler.dim, space.sampler.real)
        self._stencil = _STEP * np.vstack([0 * self._basis[:1], self._basis, -self._basis])
        self._best, self._state = -math.inf, np.empty(0)
        self._evaluations, self._spread, self._had_slope = 0, 0.0, False
        self._worst = math.inf  # Of the finite scores in the sample.

    def _tried(self, matrices: AnyArray) -> Floats:
        checkpoint()
        states = self._space.nearest(matrices)
        scores = self._score(states)
        best = scores.argmax()
        if scores[best] > self._best or not self._evaluations:
            self._best, self._state = float(scores[best]), states[best].copy()
        self._evaluations += len(scores)
        return scores

    def _is_level(self, change: float) -> bool:
        return not change > ROUNDING * abs(self._best)

    def _sample(self, start: int) -> None:
        sampler = self._space.other_sampler if start % 2 else self._space.sampler
        for first in range(start * _LARGEST_SAMPLE, (start + 1) * _LARGEST_SAMPLE, _SAMPLE):
            scores = self._tried(sampler.states(first, first + _SAMPLE).astype(complex))
            self._worst = min(self._worst, scores[scores > -math.inf].min(initial=math.inf))
            self._spread = float(self._best - self._worst) if math.isfinite(self._best) else 0.0
            if (
                self._space.is_one_state
                or self._best == math.inf
                or not self._is_level(self._spread)
            ):
                return

    def _loss_and_slope(self, point: Floats, level: float) -> tuple[float, Floats]:
        """Central differences, from one batch. The loss is scaled, for SciPy's tolerances."""
        dim, count = self._space.sampler.dim, len(point)
        scores = self._tried(
            (point @ self._basis + self._stencil).view(complex).reshape(-1, dim, dim)
        )
        if not np.isfinite(scores).all():  # A wall to turn back from, or the end of the search.
            return 1.0, np.zeros(count)
        changes = scores[count + 1 :] - scores[1 : count + 1]
        self._had_slope = self._had_slope or not self._is_level(np.abs(changes).max() * 100)
        return (level - scores[0]) / self._spread, changes / (2 * _STEP * self._spread)

    def run(self, start: int) -> Summit:
        from scipy.optimize import minimize

        self._sample(start)
        options = {"maxfun": _MOST_BATCHES, "maxcor": 20, "ftol": 1e-14, "gtol": 1e-9}
        # Going on from the state itself frees the eigenvalues that have stuck at zero.
        for _ in range(0 if self._is_level(self._spread) else _ROUNDS):
            before, point = self._best, self._space.coordinates(self._state)
            minimize(self._loss_and_slope, point, (before,), "L-BFGS-B", jac=True, options=options)
            if not _SETTLED * self._spread < self._best - before < math.inf:
                break
        return Summit(self._best, self._state, self._evaluations, self._spread, self._had_slope)


class Searching(Work[list[Summit]]):
    """A row is a space, and a unit is a start."""

    calls_blas = True

    def __init__(self, score: Score, spaces: Sequence[Space], starts: int) -> None:
        self._score, self._spaces, self._starts = score, spaces, starts
        self.rows, self.has_users_function = len(spaces), score.bound is None

    def units(self, row: int) -> int:
        return self._starts

    def results(self, block: Block, alone: bool) -> Iterator[list[Summit]]:
        return ([_Climb(self._score, self._spaces[block.row]).run(unit)] for unit in block.units)

    def merge(self, earlier: list[Summit], later: list[Summit]) -> list[Summit]:
        return earlier + later
