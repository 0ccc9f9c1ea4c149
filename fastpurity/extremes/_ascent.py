"""One start of a search: the best of a sample, and then SciPy's L-BFGS-B from there."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._functions.scores import Score
from fastpurity._parallel.work import Work, stop_if_unwanted
from fastpurity.extremes._search_space import SearchSpace, basis

# A start is the best of a sample, which grows while all of its states lie on one plateau.
_SAMPLE, _LARGEST_SAMPLE = 2**8, 2**14
_STEP = 1e-6  # The step h of the central differences.
_USUAL_ROUNDS, _MAX_ROUNDS, _MAX_BATCHES = 6, 60, 400
_SETTLED = 1e-11  # A smaller gain, relative to the function's scale, ends the search.
_AGREEMENT = 1e-4  # Two starts agree if they differ by less than this, relative to that scale.
_ROUNDING = 1e-13
# The scale is probed in this many directions, by steps of the first length. Steps of the second
# length change only the last bits of a state, and show the rounding error of the function.
_DIRECTIONS, _PROBE_LENGTHS = 16, np.array([1e-2, 1e-15])
_PEAK_RATIO = 1e3  # At a smooth peak, a function's range is about this many times the probed slope.


class Optimum(NamedTuple):
    score: float
    state: AnyArray
    evaluations: int
    slack: float  # A score that is lower by no more than this is as good.
    had_slope: bool


@functools.lru_cache(maxsize=4)
def _steps(dim: int, real: bool) -> tuple[Floats, Floats]:
    """The stencil of the central differences, and the probes, whose directions are fixed."""
    rows = basis(dim, real)
    directions = np.random.default_rng(0).standard_normal((_DIRECTIONS, len(rows))) @ rows
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    stencil = _STEP * np.vstack([0 * rows[:1], rows, -rows])
    return frozen(stencil), frozen(np.kron(_PROBE_LENGTHS[:, None], directions))


class _Ascent:
    """One start. It maximises score(nearest(M)) over Hermitian M, and keeps the best state."""

    def __init__(self, score: Score, space: SearchSpace) -> None:
        self._score, self._space = score, space
        self._basis = basis(space.sampler.dim, space.sampler.real)
        self._stencil, self._probes = _steps(space.sampler.dim, space.sampler.real)
        self._best, self._state = -math.inf, np.empty(0)
        self._evaluations, self._spread, self._had_slope = 0, 0.0, False

    def _tried(self, matrices: AnyArray) -> Floats:
        """The scores of the states nearest to these matrices."""
        stop_if_unwanted()
        states = self._space.nearest(matrices)
        scores = self._score(states)
        best = scores.argmax()
        if scores[best] > self._best or not self._evaluations:
            self._best, self._state = float(scores[best]), states[best].copy()
        self._evaluations += len(scores)
        return scores

    def _is_rounding(self, change: float) -> bool:
        return not change > _ROUNDING * abs(self._best)

    def _sample(self, start: int) -> None:
        sampler = self._space.other_sampler if start % 2 else self._space.sampler
        worst = math.inf  # The lowest finite score in the sample.
        for first in range(start * _LARGEST_SAMPLE, (start + 1) * _LARGEST_SAMPLE, _SAMPLE):
            scores = self._tried(sampler.states(first, first + _SAMPLE).astype(complex))
            worst = min(worst, scores[scores > -math.inf].min(initial=math.inf))
            self._spread = float(self._best - worst) if math.isfinite(self._best) else 0.0
            if (
                self._space.is_one_state
                or self._best == math.inf
                or not self._is_rounding(self._spread)
            ):
                return

    def _around(self, point: Floats, steps: Floats) -> Floats:
        dim = self._space.sampler.dim
        return self._tried((point @ self._basis + steps).view(complex).reshape(-1, dim, dim))

    def _scale_and_rounding(self) -> tuple[float, float]:
        """How much the function varies near the best state, and its rounding error there.

        The scale is |best score|, clipped to between 1 and `_PEAK_RATIO` times the typical slope
        nearby, in case the score is near 0 or has a large offset. The spread of the first sample
        only caps the scale, since a steep function's sampled values can dwarf those at its extreme.
        """
        level, point = self._best, self._space.coordinates(self._state)
        if not math.isfinite(level):
            return 0.0, 0.0
        changes = np.abs(self._around(point, self._probes) - level).reshape(2, -1)
        short, tiny = (row[(row > 0) & (row < math.inf)] for row in changes)
        slope = float(np.median(short) / _PROBE_LENGTHS[0]) if len(short) else 0.0
        scale = min(max(abs(level), slope), _PEAK_RATIO * slope, self._spread)
        rounding = 10 * float(np.quantile(tiny, 0.25)) if len(tiny) else 0.0
        return scale, max(rounding, _ROUNDING * abs(level))

    def _loss_and_gradient(self, point: Floats, level: float, scale: float) -> tuple[float, Floats]:
        """The loss L = (level - score) / scale, on which SciPy's tolerances are meaningful.

        Its gradient is (score(x - h e) - score(x + h e)) / (2 h scale) along each basis matrix e.
        """
        count, scores = len(point), self._around(point, self._stencil)
        if not np.isfinite(scores).all():  # Turn back from -inf. At +inf the search is over.
            return 1.0, np.zeros(count)
        changes = scores[count + 1 :] - scores[1 : count + 1]
        self._had_slope = self._had_slope or not self._is_rounding(np.abs(changes).max() * 100)
        if (loss := level - scores[0]) > scale:
            # A huge loss would shrink the line search's step to nothing, so it gets 1 + log L.
            return 1 + math.log(loss) - math.log(scale), changes / loss / (2 * _STEP)
        return loss / scale, changes / scale / (2 * _STEP)

    def run(self, start: int) -> Optimum:
        from scipy.optimize import minimize

        self._sample(start)
        options = {"maxfun": _MAX_BATCHES, "maxcor": 20, "ftol": 1e-14, "gtol": 1e-9}
        scale, rounding = self._scale_and_rounding()
        # Each round restarts from the best state, which frees eigenvalues that are stuck at zero.
        for number in range(0 if self._is_rounding(self._spread) else _MAX_ROUNDS):
            before, point = self._best, self._space.coordinates(self._state)
            given = before, scale or self._spread
            minimize(self._loss_and_gradient, point, given, "L-BFGS-B", jac=True, options=options)
            gain = self._best - before
            scale, rounding = self._scale_and_rounding()
            # Only a steep function, which gains more than its new scale, gets further rounds.
            min_gain = _SETTLED * scale if number + 1 < _USUAL_ROUNDS else scale
            if not min_gain + rounding < gain < math.inf:
                break
        slack = max(_AGREEMENT * scale, rounding)
        return Optimum(self._best, self._state, self._evaluations, slack, self._had_slope)


class SearchWork(Work[list[Optimum]]):
    """A case is a search space, and a unit is a start."""

    calls_blas = True

    def __init__(self, score: Score, spaces: Sequence[SearchSpace], starts: int) -> None:
        self._score, self._spaces, self.units = score, spaces, starts
        self.cases, self.has_users_function = len(spaces), score.bound is None

    def results(self, case: int, units: range, may_use_threads: bool) -> Iterator[list[Optimum]]:
        return ([_Ascent(self._score, self._spaces[case]).run(start)] for start in units)
