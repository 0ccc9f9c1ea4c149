"""Independent replicates of multilevel splitting, along the pilots' levels.

Each gives an unbiased probability. For one part of the event, that is the product over the levels
of the fraction that survives. A replicate adds the parts' probabilities.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastpurity._checks.types import AnyArray, Floats
from fastpurity._functions.scores import Score
from fastpurity._parallel.work import Work
from fastpurity.rare._particles import MAX_EXAMPLES, Particles
from fastpurity.rare._parts import Part
from fastpurity.rare._pilot import Level, climbed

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

    def __init__(self, score: Score, target: float, parts: list[Part], numbers: range) -> None:
        self._score, self._target, self._parts, self._numbers = score, target, parts, numbers
        self.has_users_function, self.default_workers = score.bound is None, score.core.workers
        self.units = len(numbers)

    def progress(self, case: int, units: range) -> int:
        """The states that those replicates score, unless their particles die out."""
        return len(units) * sum(
            particles_for(part.levels) * (1 + sum(e.sweeps * len(e.steps) for e in part.levels))
            for part in self._parts
        )

    def _replicate(self, number: int) -> Replicates:
        total, examples, best, scored = 0.0, [], -np.inf, list[int]()

        def advance(count: int) -> None:
            scored.append(count)
            self.advance(count)

        for place, (guides, levels, *_) in enumerate(self._parts):
            stream = (1 + number, place) if place else (1 + number,)
            start = Particles(self._score, particles_for(levels), stream, advance, guides)
            particles, probability = climbed(start, levels)
            later = [part.guides for part in self._parts[place + 1 :]]
            counts = (particles.scores >= self._target) & ~particles.are_inside(later)
            total += probability * float(np.mean(counts))
            examples.append(particles.examples(self._target, _EXAMPLES_EACH))
            best = max(best, float(particles.scores.max()))
        self.advance(self.progress(0, range(1)) - sum(scored))
        return Replicates(np.array([total]), sum(scored), np.concatenate(examples), best)

    def results(self, case: int, units: range, may_use_threads: bool) -> Iterator[Replicates]:
        return (self._replicate(self._numbers[unit]) for unit in units)

    def merge(self, earlier: Replicates, later: Replicates) -> Replicates:
        return earlier.joined(later)
