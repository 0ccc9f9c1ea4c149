"""Independent replicates of multilevel splitting, along the pilot's levels.

Each gives an unbiased probability: the product over the levels of the fraction that survives.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastpurity._checks.types import AnyArray, Floats
from fastpurity._functions.scores import Score
from fastpurity._parallel.work import Work
from fastpurity.rare._particles import Particles
from fastpurity.rare._pilot import MAX_EXAMPLES, Level

_EXAMPLES_EACH = 8


class Replicates(NamedTuple):
    probabilities: Floats
    evaluations: int
    examples: AnyArray
    best_score: float

    def joined(self, later: "Replicates") -> "Replicates":
        return Replicates(
            np.concatenate([self.probabilities, later.probabilities]),
            self.evaluations + later.evaluations,
            np.concatenate([self.examples, later.examples])[:MAX_EXAMPLES],
            max(self.best_score, later.best_score),
        )


def particles_for(levels: list[Level]) -> int:
    """The particles of a replicate. More levels need more, to keep its variance and skew low."""
    return min(max(24 * len(levels), 256), 4096) // 8 * 8


class ReplicateWork(Work[Replicates]):
    """A unit is one of the replicates with these `numbers`."""

    reports_progress = True

    def __init__(self, score: Score, target: float, levels: list[Level], numbers: range) -> None:
        self._score, self._target, self._levels, self._numbers = score, target, levels, numbers
        self.has_users_function, self.default_workers = score.bound is None, score.core.workers
        self.units = len(numbers)

    def progress(self, case: int, units: range) -> int:
        """The states that those replicates score, unless their particles die out."""
        moves = sum(level.sweeps * len(level.steps) for level in self._levels)
        return len(units) * particles_for(self._levels) * (1 + moves)

    def _replicate(self, number: int) -> Replicates:
        count, probability = particles_for(self._levels), 1.0
        particles = Particles(self._score, count, 1 + number, self.advance)
        for level, steps, sweeps in self._levels:
            if not (probability := probability * particles.split(level) / count):
                break
            for _ in range(sweeps):
                for group, step in steps.items():
                    particles.move(group, step, level)
        self.advance(self.progress(0, range(1)) - particles.evaluations)
        probability *= float(np.mean(particles.scores >= self._target))
        examples, best = particles.examples(self._target, _EXAMPLES_EACH), particles.scores.max()
        return Replicates(np.array([probability]), particles.evaluations, examples, float(best))

    def results(self, case: int, units: range, may_use_threads: bool) -> Iterator[Replicates]:
        return (self._replicate(self._numbers[unit]) for unit in units)

    def merge(self, earlier: Replicates, later: Replicates) -> Replicates:
        return earlier.joined(later)
