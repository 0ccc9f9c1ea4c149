"""Dividing an event into parts, each of which splitting can follow along levels of its own.

The first part is the whole event. Each region that the scouts find it to lose becomes a further
part, which lies inside a guide, and is scouted in turn. A state counts for the last part that holds
it. So the parts' probabilities sum to that of the event, whatever the guides are.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity._functions.scores import TESTED_STATES, Score
from fastpurity._parallel.progress import Advance
from fastpurity._parallel.work import Work
from fastpurity.rare._guides import Guide, guides_to
from fastpurity.rare._particles import OUTSIDE, Particles
from fastpurity.rare._pilot import MIN_PROBABILITY, PILOT_PARTICLES, Level, Pilot
from fastpurity.rare._scouts import Region, Scouts

EACH_REGION = (
    "if the event has separate regions, such as the two sides of an absolute value, estimate "
    "each with its own score and add the probabilities"
)
_MAX_PARTS = 16
_USEFUL, _APART = 0.3, 0.9  # The qualities of a guide worth following, and of a clean separation.
_NEGLIGIBLE = 1e-6  # A part that is this much smaller than another gets no replicates.


class Part(NamedTuple):
    guides: tuple[Guide, ...]
    levels: list[Level]  # There are none if direct sampling is enough.
    probability: float  # A rough, biased estimate.
    examples: AnyArray


class Division(NamedTuple):
    parts: list[Part]
    evaluations: int


class _Divider:
    """Collects the `parts`, depth first. So those inside a part come right after it."""

    def __init__(self, score: Score, target: float, advance: Advance) -> None:
        self._score, self._target, self._advance = score, target, advance
        self.parts, self.evaluations, self._streams = list[Part](), 0, 0

    def _count(self, scored: int) -> None:
        self.evaluations += scored
        self._advance(scored)

    def test_for_noise(self) -> None:
        """Raise for a noisy score, whose levels would select the noise and not the states."""
        states = self._score.core.at("states", np.arange(TESTED_STATES))
        self._count(self._score.checked.require_deterministic(states))

    def _new(self, guides: tuple[Guide, ...], count: int) -> Particles:
        """Independent particles. The replicates' streams begin with a positive number."""
        stream, self._streams = (0, self._streams) if self._streams else (0,), self._streams + 1
        return Particles(self._score, count, stream, self._count, guides)

    def _give_up(self) -> NoReturn:
        raise RuntimeError(
            f"{self._score.name} meets the bound in a region that splitting would lose, and no way "
            f"to follow that region was found; {EACH_REGION}"
        )

    def _probability_of(self, guides: tuple[Guide, ...]) -> float:
        pilot = Pilot(self._score, OUTSIDE, self._new(guides, PILOT_PARTICLES // 4))
        return pilot.probability * pilot.reached or math.inf

    def _follow(self, guides: tuple[Guide, ...], region: Region, min_quality: float) -> bool:
        """Add the part inside the tightest guide to the region, if there is any guide."""
        examples, rivals, _ = region
        found = guides_to(examples.drawn(), examples.lineages, rivals.drawn(), min_quality)
        if not (choices := [(*guides, guide) for guide in found]):
            return False
        chosen = min(choices, key=self._probability_of) if choices[1:] else choices[0]
        self.add(chosen, examples[examples.are_inside([chosen])])
        return True

    def add(self, guides: tuple[Guide, ...] = (), examples: Particles | None = None) -> Pilot:
        """Add the part inside those guides, which holds the `examples`, and then its regions."""
        if len(self.parts) == _MAX_PARTS:
            self._give_up()
        new = functools.partial(self._new, guides)
        pilot = Pilot(self._score, self._target, new(PILOT_PARTICLES))
        probability, states = pilot.probability * pilot.reached, pilot.ends.examples(self._target)
        self.parts.append(Part(guides, pilot.levels, probability, states))
        later = slice(len(self.parts), None)
        if not pilot.levels or pilot.probability < MIN_PROBABILITY:
            return pilot
        if examples:
            # A pilot that ends apart from the examples has still followed their rivals.
            is_apart = self._follow(guides, Region(examples, pilot.ends), _APART)
            if pilot.shortfall and not is_apart:
                self._give_up()
        scouts = Scouts(new, pilot, self._target)
        while region := scouts.lost_region([part.guides for part in self.parts[later]]):
            if not self._follow(guides, region, _USEFUL):
                if region.is_severe or pilot.shortfall:
                    self._give_up()
                break
        return pilot


class DivisionWork(Work[Division]):
    """A single unit. It goes through the runner, so that it runs where the user's function must."""

    reports_progress = True

    def __init__(self, score: Score, target: float) -> None:
        self._score, self._target = score, target
        self.has_users_function = score.bound is None

    def progress(self, case: int, units: range) -> int:
        return 0  # Its length is not known beforehand.

    def results(self, case: int, units: range, may_use_threads: bool) -> Iterator[Division]:
        divider = _Divider(self._score, self._target, self.advance)
        if self.has_users_function:
            divider.test_for_noise()
        shortfall, parts = divider.add().shortfall, divider.parts
        largest = max(part.probability for part in parts)
        if shortfall and not largest:
            raise shortfall
        parts = [part for part in parts if part.probability > _NEGLIGIBLE * largest]
        yield Division(parts, divider.evaluations)
