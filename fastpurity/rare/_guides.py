"""Guides: half-spaces that hold one region of an event, and that particles can climb into.

A guide is linear in some features of the state, and points from the states that splitting follows
(the rivals) to examples of a region that it loses. A poor guide costs time or accuracy, but causes
no bias.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from fastpurity import linalg
from fastpurity._checks.types import AnyArray, Floats

Features: TypeAlias = Callable[[AnyArray], AnyArray]

_MIN_LINEAGES = 8  # A guide to fewer could hold only a corner of their region.
_AS_GOOD = 0.03  # Qualities that differ by less count as equal.


def _entries(states: AnyArray) -> AnyArray:
    return states.reshape(len(states), -1).view(states.real.dtype)


def _moduli(states: AnyArray) -> AnyArray:
    return _entries(np.abs(states))


def _spectra(states: AnyArray) -> AnyArray:
    return linalg.eigvalsh(states, workers=1)


def _local_invariants(states: AnyArray, first: int) -> AnyArray:
    """The spectra of the partial transpose and of both reduced states, for one bipartition."""
    split = states.reshape(len(states), first, -1, first, states.shape[1] // first)
    transposed = split.swapaxes(2, 4).reshape(states.shape)
    reduced = split.trace(axis1=2, axis2=4), split.trace(axis1=1, axis2=3)
    return np.hstack([_spectra(each) for each in (transposed, *reduced)])


def _all_features(drawn: AnyArray) -> Iterator[Features]:
    """A region may be an orbit of phases, unitaries or local unitaries, which need invariants."""
    yield _entries
    if drawn.ndim == 3:
        yield from (_moduli, _spectra)
        for first in range(2, dim := drawn.shape[1]):
            if dim % first == 0:
                yield functools.partial(_local_invariants, first=first)


class Guide(NamedTuple):
    features: Features
    direction: Floats
    threshold: float

    def heights(self, drawn: AnyArray) -> Floats:
        """The signed distance of each state or spectrum from the boundary, positive inside."""
        return np.asarray(np.einsum("nk,k", self.features(drawn), self.direction) - self.threshold)


def heights(guides: Sequence[Guide], drawn: AnyArray) -> Floats:
    """These are at least 0 for the states that are inside all the guides."""
    return np.asarray(np.min([guide.heights(drawn) for guide in guides], axis=0))


def guides_to(
    examples: AnyArray, lineages: AnyArray, rivals: AnyArray, min_quality: float
) -> list[Guide]:
    """The guides that best keep the `examples` and leave out the `rivals`.

    Half of the lineages set a guide's direction. Its quality is the fraction of the other half that
    it keeps, times the fraction of the rivals that it leaves out.
    """
    ranks = np.unique(lineages, return_inverse=True)[1]
    fitted = ranks % 2 == 0
    found, rounding = list[tuple[float, Guide]](), 100 * np.finfo(examples.dtype).eps
    for features in _all_features(examples) if ranks.max() + 1 >= _MIN_LINEAGES else ():
        ours, theirs = (features(each).astype(float) for each in (examples, rivals))
        gap = ours[fitted].mean(axis=0) - (origin := theirs.mean(axis=0))
        gap[np.abs(gap) < rounding] = 0
        if not gap.any():
            continue
        # Fisher's discriminant, without correlations, which a few lineages could not show.
        direction = gap / (ours[fitted].var(axis=0) + rounding**2)
        direction /= direction @ gap
        along = (ours - origin) @ direction  # The rivals have the mean 0, and the fitted ones 1.
        near = along[along > 0.5]  # The other examples may belong to another region.
        lowest = near.min() - (np.median(near) - near.min()) - rounding * np.abs(direction).sum()
        guide = Guide(features, direction, float(lowest + origin @ direction))
        found.append((np.mean(along[~fitted] > 0.5) * np.mean(guide.heights(rivals) < 0), guide))
    needed = max([min_quality, *(quality - _AS_GOOD for quality, _ in found)])
    return [guide for quality, guide in found if quality >= needed]
