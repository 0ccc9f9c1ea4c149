"""Independent runs along a pilot's levels. The share of each is unbiased."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastpurity._checks.types import AnyArray, Floats
from fastpurity._functions.scores import Score
from fastpurity._parallel.work import Block, Work
from fastpurity.rare._particles import Particles
from fastpurity.rare._pilot import MOST_EXAMPLES, Level
from fastpurity.sampler import Sampler

_EXAMPLES_A_RUN = 8


class Runs(NamedTuple):
    shares: Floats
    evaluations: int
    examples: AnyArray
    best_score: float

    def joined(self, later: "Runs") -> "Runs":
        return Runs(
            np.concatenate([self.shares, later.shares]),
            self.evaluations + later.evaluations,
            np.concatenate([self.examples, later.examples])[:MOST_EXAMPLES],
            max(self.best_score, later.best_score),
        )


def particles_for(levels: list[Level]) -> int:
    """A run's relative variance grows with its levels. Keeping it small keeps the skew small."""
    return min(max(24 * len(levels), 256), 4096) // 8 * 8


class Running(Work[Runs]):
    """A unit is one of the runs that `numbers` names."""

    reports_progress = True

    def __init__(
        self, score: Score, sampler: Sampler, target: float, levels: list[Level], numbers: range
    ) -> None:
        self._score, self._sampler, self._target = score, sampler, target
        self._levels, self._numbers = levels, numbers
        self.has_users_function, self.default_workers = score.bound is None, sampler.workers

    def units(self, row: int) -> int:
        return len(self._numbers)

    def progress(self, block: Block) -> int:
        """The states that those runs score, unless their particles die out."""
        moves = sum(level.sweeps * len(level.steps) for level in self._levels)
        return len(block.units) * particles_for(self._levels) * (1 + moves)

    def _run(self, number: int) -> Runs:
        count, share = particles_for(self._levels), 1.0
        particles = Particles(self._score, self._sampler, count, 1 + number, self.advance)
        for level, steps, sweeps in self._levels:
            if not (share := share * particles.split(level) / count):
                break
            for _ in range(sweeps):
                for block, step in steps.items():
                    particles.move(block, step, level)
        self.advance(self.progress(Block(0, range(1))) - particles.evaluations)
        share *= float(np.mean(particles.scores >= self._target))
        examples = particles.examples(self._target, _EXAMPLES_A_RUN)
        return Runs(
            np.array([share]), particles.evaluations, examples, float(particles.scores.max())
        )

    def results(self, block: Block, alone: bool) -> Iterator[Runs]:
        return (self._run(self._numbers[unit]) for unit in block.units)

    def merge(self, earlier: Runs, later: Runs) -> Runs:
        return earlier.joined(later)
