"""Scouts, which look for a region of the event that splitting loses.

Splitting loses a region that holds too few particles at some level, even if the region gains on the
others from there on. A scout climbs alone and in short steps, so it stays on its own slope. Scouts
start from random states, and from the valleys of the score, which they leave on either side.

Particles that start from the scouts then race along the pilot's levels. If they survive far better
than the pilot's did, they have found a region that gains on it. The gain is the ratio of the
two probabilities of survival.

A lineage is a scout with all its copies, and a sweep moves each group of coordinates once.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fastpurity._checks.types import AnyArray, Floats
from fastpurity.rare._guides import Guide
from fastpurity.rare._particles import GROUPS, OUTSIDE, Particles
from fastpurity.rare._pilot import PILOT_PARTICLES, Pilot, climbed

_SCOUTS, _RACERS = 256, 512
# The descent ends at a valley that is this much rarer than the pilot's event.
_DEEPER, _KEPT_IN_DESCENT, _DESCENT_SWEEPS = 0.01, 0.125, 5
# A longer step could cross a valley. A move lengthens it by up to a factor e.
_FIRST_STEP, _LONGEST_STEP = 0.02, 0.15
_LONGER, _SHORTER = 1.6, 0.85  # These factors balance if a quarter of the moves are accepted.
_SWEEPS, _SWEEPS_A_LEVEL = 60, 5
_OWN_SWEEPS = 3  # The pilot's steps may not suit a racer's region, so it takes its own as well.
# A first race raises a doubt at the first gain, and a second race with more sweeps decides. Below
# the second gain, plain replicates still see the region, although their scatter is skewed.
_DOUBTFUL_GAIN, _SEVERE_GAIN, _MORE_SWEEPS = 1.3, 5, 3
# A region's examples must show its whole extent, so parties of scouts go out until this many
# lineages have arrived. They then move within the event for some sweeps.
_LINEAGES, _MAX_PARTIES, _SETTLING_SWEEPS = 32, 16, 40
_KNOWN = 0.9  # A region is already known if this fraction of its racers is inside a known part.


class Region(NamedTuple):
    """A region that the pilot's levels lose."""

    examples: Particles  # They meet the bound.
    rivals: Particles  # What splitting follows instead, at the level where the region is rarest.
    is_severe: bool = True  # Whether the result would be wrong without a guide to it.


def _log_gain_error(levels: AnyArray | int) -> Floats:
    """The standard deviation of a gain's logarithm over that many levels."""
    return np.asarray(np.sqrt(5 * levels * (1 / _RACERS + 1 / PILOT_PARTICLES)))


def _sweep_alone(particles: Particles, level: float | Floats) -> None:
    """Move each group of each particle by a step of its own, and tune that step."""
    for group in particles.groups:
        steps = particles.own_steps[:, group]
        moved = particles.move(group, steps[:, None], level)
        np.minimum(steps * np.where(moved, _LONGER, _SHORTER), _LONGEST_STEP, out=steps)


class Scouts:
    """The constructor lets them climb. `new` makes a given number of independent particles."""

    def __init__(self, new: Callable[[int], Particles], pilot: Pilot, target: float) -> None:
        self._new, self._pilot, self._target = new, pilot, target
        self._guiding = [level for level in pilot.levels if level.score < OUTSIDE]
        self._levels = pilot.levels[len(self._guiding) :]
        self._trail = self._climb(self._starts())
        self._last_winners = self._at(math.inf)

    def _starts(self) -> Particles:
        """Half of the scouts are random states. The others come from splitting towards low scores.

        Those have steps down to what the descent needed, as a valley's side may be a narrow cliff.
        """
        particles, probability = climbed(self._new(_SCOUTS), self._guiding)
        if (inside := particles.scores >= OUTSIDE).any():
            particles = particles[inside].resampled(_SCOUTS)
        descent, steps = [particles], dict.fromkeys(particles.groups, 0.5)
        shortest = [[_FIRST_STEP] * len(GROUPS)]
        deepest = _DEEPER * self._pilot.probability * max(self._pilot.reached, 0.1)
        while (probability := probability * _KEPT_IN_DESCENT) > deepest:
            ceiling = np.sort(particles.scores)[int(_KEPT_IN_DESCENT * _SCOUTS)]
            is_flat = ceiling == particles.scores.max()
            descent.append(particles := particles[particles.scores <= ceiling].resampled(_SCOUTS))
            for _ in range(_DESCENT_SWEEPS):
                particles.tuning_sweep(steps, OUTSIDE if self._guiding else -math.inf, ceiling)
            shortest.append([min(steps.get(group, 1), _FIRST_STEP) for group in GROUPS])
            if is_flat:
                break
        # The square root favours the deepest levels, which alone can reach a remote valley.
        depths = np.ceil(np.sqrt(np.linspace(-1, 1, _SCOUTS).clip(0)) * (len(descent) - 1))
        starts = [each[depths == depth] for depth, each in enumerate(descent)]
        scouts = starts[0].joined(*starts[1:])
        scouts.lineages = np.arange(_SCOUTS)
        ratios = np.array(shortest)[depths.astype(int)] / _FIRST_STEP
        scouts.own_steps = _FIRST_STEP * ratios ** (scouts.lineages[:, None] % 8 / 7)
        return scouts

    def _climb(self, scouts: Particles) -> Particles:
        """The trail: a copy of each scout for each time that it passed a level, in that order."""
        marks = np.array([*(level.score for level in self._levels), self._target])
        passed, trail = np.zeros(_SCOUTS, int), list[Particles]()
        for _ in range(_SWEEPS + _SWEEPS_A_LEVEL * len(marks)):
            _sweep_alone(scouts, scouts.scores)
            before, passed = passed, marks.searchsorted(scouts.scores, "right")
            trail.append(scouts[passed > before])
            if not (climbing := passed < len(marks)).all():
                scouts, passed = scouts[climbing], passed[climbing]
            if not len(scouts):
                break
        return trail[0].joined(*trail[1:])

    def _at(self, level: float) -> Particles:
        """Each scout that has reached the level, where it first did."""
        above = self._trail[self._trail.scores >= level]
        return above[np.unique(above.lineages, return_index=True)[1]]

    def _race(self, first: int, is_decisive: bool) -> tuple[Floats, Particles]:
        """The logarithm of the gain on the pilot from each level on, and the racers that arrive.

        Unless the race `is_decisive`, scouts replace a quarter of the racers at every level.
        """
        levels, nobody, gains = self._levels[first:], self._at(math.inf), list[float]()
        racers, goals = nobody, [(level.score, level.kept) for level in levels[1:]]
        # A pilot that fell short would have seen one particle in `PILOT_PARTICLES`.
        goals.append((self._target, max(self._pilot.reached, 1 / PILOT_PARTICLES)))
        for level, (goal, kept) in zip(levels, goals, strict=True):
            scouts = nobody if is_decisive and gains else self._at(level.score)
            joining = (_RACERS // 4 if racers else _RACERS) if scouts else 0
            racers = racers.resampled(_RACERS - joining).joined(scouts.resampled(joining))
            if racers:
                for _ in range(_MORE_SWEEPS if is_decisive else 1):
                    level.mix(racers)
                    for _ in range(_OWN_SWEEPS):
                        _sweep_alone(racers, level.score)
                racers = racers[racers.scores >= goal]
            gains.append(len(racers) / _RACERS / kept)
        with np.errstate(divide="ignore"):
            return np.cumsum(np.log(gains[::-1]))[::-1], racers

    def _winners(self, first: int) -> tuple[Particles, float]:
        """The racers from that level that meet the bound, if they gained; and their least gain."""
        gains, racers = self._race(first, is_decisive=True)
        gain = math.exp(gains[0] - 3 * _log_gain_error(len(gains)))
        return racers if gain > 1 else self._at(math.inf), gain

    def lost_region(self, known: Sequence[Sequence[Guide]]) -> Region | None:
        """A region that gains on the pilot. Scouts that led into `known` parts are dropped."""
        if not self._levels:
            return None
        self._drop_known(known)
        gains, _ = self._race(0, is_decisive=False)
        excess = gains - 2 * _log_gain_error(np.arange(len(gains), 0, -1))
        first = int(excess.argmax())
        if excess[first] < math.log(_DOUBTFUL_GAIN):
            return None
        winners, gain = self._winners(first)
        if not winners:
            return None
        self._last_winners = winners
        if np.mean(winners.are_inside(known)) >= _KNOWN:
            return self.lost_region(known)
        for party in range(1, _MAX_PARTIES):
            if len(np.unique(winners.lineages)) >= _LINEAGES:
                break
            others = Scouts(self._new, self._pilot, self._target)
            others._drop_known(known)
            more, _ = others._winners(first)
            more.lineages += party * _SCOUTS
            winners = winners.joined(more)
        examples, steps = winners.resampled(_RACERS), dict(self._levels[-1].steps)
        for _ in range(_SETTLING_SWEEPS):
            examples.tuning_sweep(steps, self._target)
        rivals, _ = climbed(self._new(_RACERS), self._guiding + self._levels[: first + 1])
        return Region(examples, rivals, gain > _SEVERE_GAIN)

    def _drop_known(self, known: Sequence[Sequence[Guide]]) -> None:
        """Remove from the trail each scout that ended, or whose racers did, in a known part."""
        ends = self._trail[np.argsort(-self._trail.scores)]
        ends = ends[np.unique(ends.lineages, return_index=True)[1]].joined(self._last_winners)
        done = ends.lineages[ends.are_inside(known)]
        self._trail = self._trail[~np.isin(self._trail.lineages, done)]
