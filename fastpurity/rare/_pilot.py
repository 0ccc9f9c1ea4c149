"""The pilot: it finds levels and steps for the runs, or the reason why there are none.

Levels that adapt to the particles which they judge would bias a share, so its own is not used.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

import numpy as np

from fastpurity._checks.types import AnyArray, Floats
from fastpurity._functions.scores import SMOOTH_INSTEAD, Score
from fastpurity._parallel.work import Block, Work
from fastpurity.rare._particles import Particles
from fastpurity.sampler import Sampler

PARTICLES, MOST_EXAMPLES = 1024, 256
_KEPT, _FEWEST_KEPT = 0.25, 8
_COMMON = 0.02  # From this share on, counting is the quicker.
_ACCEPTANCE = 0.35
_LEAST_SWEEPS, _MOST_SWEEPS, _FORGOTTEN = 2, 40, 0.3
_LEAST_SHARE = 1e-150
_PACE_LEVELS = 8
# A measure such as the entropy returns 0 for values below about 1e-13, or 1e-5 in single precision.
# A last level within this relative distance of the bound has reached only that cut-off.
_CUTOFF_ULPS, _LARGEST_CUTOFF = 1e5, 1e-4


class Level(NamedTuple):
    score: float
    steps: dict[int, float]  # For each block.
    sweeps: int


class Route(NamedTuple):
    levels: list[Level]  # Below the target. There are none if the share can be counted.
    share: float  # A rough one.
    evaluations: int
    examples: AnyArray


def _ranks(scores: Floats) -> Floats:
    """Centred, and of length 1."""
    ranks = scores.argsort(kind="stable").argsort() - (len(scores) - 1) / 2
    return np.asarray(ranks / np.linalg.norm(ranks))


class Piloting(Work[Route]):
    """One unit, so that a user's function runs where the user said."""

    reports_progress = True

    def __init__(self, score: Score, sampler: Sampler, target: float) -> None:
        self._score, self._sampler, self._target = score, sampler, target
        self.has_users_function = score.bound is None

    def units(self, row: int) -> int:
        return 1

    def progress(self, block: Block) -> int:
        return 0  # Its length is not known beforehand.

    def merge(self, earlier: Route, later: Route) -> Route:
        raise NotImplementedError("a pilot has one unit")

    def _fail(self, cause: str, score: float, share: float, way_on: str) -> NoReturn:
        sign, name = self._score.sign, self._score.name
        raise RuntimeError(
            f"{name} {cause} {sign * score + 0.0:.9g}, short of the bound "
            f"{sign * self._target + 0.0:.9g}, at a share of about {share:.1g}; {way_on}"
        )

    def _next_level(self, scores: Floats, share: float) -> float:
        """The one that keeps a quarter; or else, if most scores are tied, all that are higher."""
        ranked = np.sort(scores)
        level, lowest = ranked[-int(_KEPT * len(ranked))], ranked[0]
        rounding = (
            100 * np.finfo(self._sampler.dtype).eps * abs(level) if math.isfinite(level) else 0
        )
        higher = ranked[ranked > lowest + rounding]
        if len(higher) < _FEWEST_KEPT:
            self._fail(
                "has a plateau at",
                lowest,
                share,
                "if that is its extreme, the bound is impossible; if not, take a score without a "
                f"plateau, such as {SMOOTH_INSTEAD}",
            )
        return float(max(level, higher[0]))

    def _check_pace(self, levels: list[Level], share: float) -> None:
        """Towards the end of a score's range, the levels close in like a geometric series."""
        last = levels[-1].score
        if len(levels) > 2 * _PACE_LEVELS:
            early, middle = (levels[-1 - n * _PACE_LEVELS].score for n in (2, 1))
            ratio = (last - middle) / (middle - early)
            if ratio < 0.8 and self._target - last > 10 * (last - middle) * max(
                ratio / (1 - ratio), 1
            ):
                way_on = "the bound seems impossible, which maximize or minimize can confirm"
                self._fail("levels off near", last, share, way_on)
        if share < _LEAST_SHARE:
            self._fail("has only reached", last, share, "the bound is impossible, or beyond reach")

    def _mixed(
        self, particles: Particles, level: float, steps: dict[int, float], share: float
    ) -> Level:
        """Move them until their scores have forgotten their order, and tune the steps meanwhile."""
        before, moved, sweeps = _ranks(particles.scores), np.zeros(PARTICLES, bool), 0
        while sweeps < _MOST_SWEEPS:
            for block, step in steps.items():
                accepted = particles.move(block, step, level)
                steps[block] = min(step * math.exp(2 * (accepted.mean() - _ACCEPTANCE)), 1.0)
                moved |= accepted
            sweeps += 1
            if sweeps >= _LEAST_SWEEPS and before @ _ranks(particles.scores) < _FORGOTTEN:
                break
        if moved.mean() < 0.25 or before @ _ranks(particles.scores) > 0.95:
            way_on = "the score must change smoothly with the state, and have no noise of its own"
            self._fail("has particles that stopped moving at", level, share, way_on)
        return Level(level, dict(steps), sweeps)

    def _is_cut_off(self, scores: Floats, levels: list[Level]) -> bool:
        """Whether the bound is met only because a measure takes tiny values for 0.

        The scores that meet it are then all equal, and the last level differs from it by rounding.
        """
        met = scores[scores >= self._target]
        if not (levels and len(met)) or met.min() < met.max():
            return False
        rounding = min(_CUTOFF_ULPS * np.finfo(self._sampler.dtype).eps, _LARGEST_CUTOFF)
        first, last = (self._target - level.score for level in (levels[0], levels[-1]))
        return bool(last < rounding * first < math.inf)

    def results(self, block: Block, alone: bool) -> Iterator[Route]:
        target = self._target
        particles = Particles(self._score, self._sampler, PARTICLES, 0, self.advance)
        levels, share, steps = list[Level](), 1.0, dict.fromkeys(particles.blocks, 0.7)
        # The last step may keep fewer than a quarter, which spares a level that keeps nearly all.
        while (reached := np.mean(particles.scores >= target)) < (_KEPT / 2 if levels else _COMMON):
            level = self._next_level(particles.scores, share)
            if level >= target:
                break
            share *= particles.split(level) / PARTICLES
            levels.append(self._mixed(particles, level, steps, share))
            self._check_pace(levels, share)
        if particles.is_decided_by_rounding(target) or self._is_cut_off(particles.scores, levels):
            raise RuntimeError(
                f"{self._score.name} reaches the bound {self._score.sign * target + 0.0:.9g} only "
                "within rounding error, which decides whether a state meets it; the bound is "
                "probably the score's extreme, or its constant value, so move it clear of that"
            )
        examples = particles.examples(target, MOST_EXAMPLES)
        yield Route(levels, share * float(reached), particles.evaluations, examples)
