"""The pilot of multilevel splitting, which finds the levels and step sizes, or says why it cannot.

Its levels adapt to its own particles, which biases its probability. So the result comes from
independent replicates along the same levels.
"""

import math
from typing import NamedTuple

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._functions.scores import SMOOTH_INSTEAD, Score
from fastpurity.rare._particles import OUTSIDE, Particles

PILOT_PARTICLES = 1024
_KEPT, _MIN_SURVIVORS = 0.25, 8  # Each level keeps this fraction of the particles.
_COMMON = 0.02  # From this probability on, direct sampling is faster.
# Particles move until their scores' rank correlation with those at the start is below `_FORGOTTEN`.
_MIN_SWEEPS, _MAX_SWEEPS, _FORGOTTEN = 2, 40, 0.3
MIN_PROBABILITY = 1e-150
_PACE_LEVELS = 8
# A measure such as the entropy returns 0 for values below about 1e-13, or 1e-5 in single precision.
# A last level within this relative distance of the bound has reached only that cut-off.
_CUTOFF_ULPS, _LARGEST_CUTOFF = 1e5, 1e-4


class Level(NamedTuple):
    score: float
    kept: float  # The fraction of the pilot's particles that reached it from the level before.
    steps: dict[int, float]  # The step size s of each group of coordinates.
    sweeps: int

    def mix(self, particles: Particles) -> None:
        for _ in range(self.sweeps):
            for group, step in self.steps.items():
                particles.move(group, step, self.score)


def climbed(particles: Particles, levels: list[Level]) -> tuple[Particles, float]:
    """The particles at the last level, and an unbiased probability of reaching it.

    If they die out, the probability is 0 and they stay where they were.
    """
    probability = 1.0
    for level in levels:
        survives = particles.scores >= level.score
        if not (probability := probability * np.count_nonzero(survives) / len(particles)):
            break
        level.mix(particles := particles[survives].resampled(len(particles)))
    return particles, probability


def _ranks(scores: Floats) -> Floats:
    """The centred, normalised ranks. The dot product of two such is Spearman's correlation."""
    ranks = scores.argsort(kind="stable").argsort() - (len(scores) - 1) / 2
    return np.asarray(ranks / np.linalg.norm(ranks))


class Pilot:
    """A pilot run, which the constructor performs. It raises if the Markov chains stop moving."""

    def __init__(self, score: Score, target: float, particles: Particles) -> None:
        self._score, self._target, self._eps = score, target, np.finfo(score.core.dtype).eps
        #: All are below the target. There are none if direct sampling is enough.
        self.levels = list[Level]()
        #: A rough probability of the last level, and the fraction there that meets the bound.
        self.probability, self.reached = 1.0, 0.0
        #: The error to raise if the levels end short of the target, and no other region meets it.
        self.shortfall: RuntimeError | None = None
        particles = self._run(particles)
        #: The particles that meet the bound, or all of them if the levels fall short.
        self.ends = particles if self.shortfall else particles[particles.scores >= target]

    def _error(self, cause: str, score: float, remedy: str) -> RuntimeError:
        sign, name = self._score.sign, self._score.name
        return RuntimeError(
            f"{name} {cause} {sign * score + 0.0:.9g}, short of the bound "
            f"{sign * self._target + 0.0:.9g}, at a probability of about {self.probability:.1g}; "
            f"{remedy}"
        )

    def _next_level(self, scores: Floats) -> float:
        """The level that keeps a quarter of the particles, or all above a tie of the others."""
        ranked = np.sort(scores)
        level, lowest = ranked[-int(_KEPT * len(ranked))], ranked[0]
        rounding = 100 * self._eps * abs(level) if math.isfinite(level) else 0
        higher = ranked[ranked > lowest + rounding]
        if len(higher) < _MIN_SURVIVORS:
            self.shortfall = self._error(
                "has a plateau at",
                lowest,
                "if that is its extreme value, the bound is impossible; otherwise use a score "
                f"without a plateau, such as {SMOOTH_INSTEAD}",
            )
            return math.inf
        return float(max(level, higher[0]))

    def _check_pace(self, scores: list[float]) -> None:
        """Give up if the levels converge short of the target, as they do at the end of its range.

        If the gains shrink by a ratio q, all later ones sum to q / (1 - q) times the last.
        """
        if len(scores) > 2 * _PACE_LEVELS:
            early, middle, last = (scores[-1 - n * _PACE_LEVELS] for n in (2, 1, 0))
            ratio = (last - middle) / (middle - early)
            gains_left = max(ratio / (1 - ratio), 1) if ratio < 0.8 else math.inf
            if self._target - last > 10 * (last - middle) * gains_left:
                remedy = "the bound seems impossible, which maximize or minimize can confirm"
                self.shortfall = self._error("levels off near", last, remedy)
        if self.probability < MIN_PROBABILITY:
            remedy = f"the bound is impossible, or its probability is below {MIN_PROBABILITY:g}"
            self.shortfall = self._error("has only reached", self.levels[-1].score, remedy)

    def _sweeps_to_mix(self, particles: Particles, level: float, steps: dict[int, float]) -> int:
        """Move the particles until their scores are uncorrelated, and tune `steps` meanwhile."""
        before, moved, sweeps = _ranks(particles.scores), np.zeros(len(particles), bool), 0
        while sweeps < _MAX_SWEEPS:
            moved |= particles.tuning_sweep(steps, level)
            sweeps += 1
            if sweeps >= _MIN_SWEEPS and before @ _ranks(particles.scores) < _FORGOTTEN:
                break
        if moved.mean() < 0.25 or before @ _ranks(particles.scores) > 0.95:
            remedy = "the score must change smoothly with the state, and have no noise of its own"
            raise self._error("has Markov chains that stopped moving at", level, remedy)
        return sweeps

    def _is_cut_off(self, scores: Floats, levels: list[float]) -> bool:
        """Whether the bound is met only because a measure takes tiny values for 0.

        The scores that meet it are then all equal, and the last level differs from it by rounding.
        """
        met = scores[scores >= self._target]
        if not (levels and len(met)) or met.min() < met.max():
            return False
        rounding = min(_CUTOFF_ULPS * self._eps, _LARGEST_CUTOFF)
        first, last = (self._target - level for level in (levels[0], levels[-1]))
        return bool(last < rounding * first < math.inf)

    def _run(self, particles: Particles) -> Particles:
        target, levels, steps = self._target, self.levels, dict.fromkeys(particles.groups, 0.7)
        scores = list[float]()  # The levels of the score itself, which follow those of any guides.
        while not self.shortfall:
            self.reached = float(np.mean(particles.scores >= target))
            # The last step may keep under a quarter, which spares a level that keeps nearly all.
            if self.reached >= (_KEPT / 2 if levels else _COMMON):
                break
            if (level := self._next_level(particles.scores)) >= target:
                break
            self.probability *= (kept := float(np.mean(survives := particles.scores >= level)))
            particles = particles[survives].resampled(len(particles))
            sweeps = self._sweeps_to_mix(particles, level, steps)
            levels.append(Level(level, kept, dict(steps), sweeps))
            scores += [level] * (level > OUTSIDE)
            self._check_pace(scores)
        if self.shortfall:
            self.reached = 0.0
        elif particles.is_decided_by_rounding(target) or self._is_cut_off(particles.scores, scores):
            raise RuntimeError(
                f"{self._score.name} reaches the bound {self._score.sign * target + 0.0:.9g} only "
                "within rounding error, which decides whether a state meets it; the bound is "
                "probably the score's extreme or constant value, so move it by more than the "
                "rounding error"
            )
        return particles
