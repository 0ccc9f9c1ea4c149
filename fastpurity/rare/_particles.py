"""The particles of multilevel splitting: states that can be copied, and moved by a Markov chain.

A particle is a vector z of standard normals, which is mapped to a state of the flat ensemble. A
move is the preconditioned Crank-Nicolson step z <- √(1 - s²) z + s ξ, with ξ standard normal. It
preserves the distribution of z, and is undone if the score falls below the level.

Three groups of coordinates move in turn, each with its own step size s: the first eigenvector, the
spectrum, and the other eigenvectors. At a high purity the first group needs tiny steps, while the
last can be drawn afresh.

For an ensemble other than the flat one, the particles start from that ensemble's own spectra, and a
move of the spectrum must also pass a Metropolis test with its eigenvalue density.
"""

import copy
import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.lazy import imported
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._engine.unit_cube import UnitCube, as_bytes
from fastpurity._ensembles.flat import Flat
from fastpurity._functions.scores import Score
from fastpurity._parallel.progress import Advance
from fastpurity._parallel.work import stop_if_unwanted
from fastpurity.rare._guides import Guide, heights
from fastpurity_kernels.rotations.coordinates import complex_from_normals, real_from_normals

FIRST, SPECTRUM, REST = GROUPS = range(3)
MAX_EXAMPLES = 256
_ACCEPTANCE = 0.35  # Steps are tuned to this acceptance rate.
_MAX_DECIDED_BY_ROUNDING = 0.05  # A larger fraction of the particles would bias the probability.
#: A state outside a guide scores less than this, and the less the further outside it is.
OUTSIDE = -1e305


class Particles:
    """`count` independent states of the score's sampler. Each `stream` gives different ones.

    `advance` is called with the size of each batch of states that is scored. The particles climb
    into the `guides` before their own scores count.
    """

    def __init__(
        self,
        score: Score,
        count: int,
        stream: Sequence[int],
        advance: Advance = int,
        guides: Sequence[Guide] = (),
    ) -> None:
        ndtri = imported("scipy.special").ndtri
        self._score, self._core, self._advance = score, score.core, advance
        spec, self._generator = score.core.spec, score.core.generator(1, *stream)
        self._cube, ensemble = UnitCube(spec), spec.invariant_ensemble()
        self._is_spectral = bool(score.bound and score.bound.of_spectra)
        # Any other ensemble is the flat one, weighted by its density of eigenvalues.
        self._density = None if isinstance(ensemble, Flat) else ensemble.density()
        sizes, beta = self._cube.reflectors, 1 if spec.real else 2
        widths = beta * sum(sizes[:1]), self._cube.spectrum_width, beta * sum(sizes[1:])
        self._normals = [self._generator.standard_normal((count, width)) for width in widths]
        if self._density and widths[SPECTRUM]:  # Start from spectra of that ensemble.
            core = self._core._replace(key=frozen(self._generator.bit_generator.random_raw(4)))
            own = core.job("spectra").fill(core.empty("spectra", count), workers=1)
            uniforms = self._cube.uniforms_of(own, self._generator)
            self._normals[SPECTRUM] = ndtri(uniforms.clip(2.0**-53, 1 - 2.0**-53), order="C")
        movable = [SPECTRUM] if self._is_spectral else GROUPS
        self.groups = [group for group in movable if widths[group]]
        self._spectra, self._guides = self._spectra_of(self._normals[SPECTRUM]), guides
        self.lineages = np.arange(count)  # A copy of a particle keeps its number.
        self.own_steps = np.ones((count, len(GROUPS)))  # Only scouts use steps of their own.
        self._log_weights = self._log_weights_of(self._spectra)
        self.scores = self._scores_of(self._spectra, self._normals)

    def _spectra_of(self, normals: Floats) -> Floats:
        ndtr = imported("scipy.special").ndtr
        return self._cube.fill_spectra(ndtr(normals), np.empty((len(normals), self._cube.dim)))

    def _log_weights_of(self, spectra: Floats) -> Floats:
        if self._density is None:
            return np.zeros(len(spectra))
        return self._density.log_at(spectra[:, : self._cube.rank]).clip(-1e300, 1e300)

    def _states_of(self, spectra: Floats, normals: list[Floats]) -> AnyArray:
        states = self._core.empty("states", len(spectra))
        rotate = real_from_normals if self._core.spec.real else complex_from_normals
        rotate(spectra, self._cube.rank, normals[FIRST], normals[REST], as_bytes(states))
        return states

    def _scores_of(self, spectra: Floats, normals: list[Floats]) -> Floats:
        stop_if_unwanted()
        self._advance(len(spectra))
        drawn = spectra if self._is_spectral else self._states_of(spectra, normals)
        if not self._guides:
            return self._score(drawn)
        below = heights(self._guides, drawn).clip(-1e3, 0)
        return np.where(below < 0, OUTSIDE * (1 - below), self._score(drawn).clip(OUTSIDE))

    def __len__(self) -> int:
        return len(self.scores)

    def _arrays(self) -> list[AnyArray]:
        private = self._spectra, self._log_weights, *self._normals
        return [self.scores, self.lineages, self.own_steps, *private]

    def _with(self, arrays: Sequence[AnyArray]) -> Self:
        new = copy.copy(self)
        new.scores, new.lineages, new.own_steps, *private = arrays
        new._spectra, new._log_weights, *new._normals = private
        return new

    def __getitem__(self, rows: AnyArray) -> Self:
        """Copies of the particles that an array of indices or booleans selects."""
        return self._with([array[rows] for array in self._arrays()])

    def joined(self, *others: Self) -> Self:
        arrays = zip(*(each._arrays() for each in (self, *others)), strict=True)
        return self._with(list(map(np.concatenate, arrays)))

    def drawn(self) -> AnyArray:
        """What the score takes: the particles' states, or only their spectra."""
        return self._spectra if self._is_spectral else self._states_of(self._spectra, self._normals)

    def are_inside(self, parts: Sequence[Sequence[Guide]]) -> AnyArray:
        """Whether each particle is inside all the guides of some part."""
        inside = np.zeros(len(self), bool)
        if parts and len(self):
            drawn = self.drawn()
            for guides in parts:
                inside |= heights(guides, drawn) >= 0
        return inside

    def examples(self, level: float, limit: int = MAX_EXAMPLES) -> AnyArray:
        """The states of up to `limit` particles that reach the level."""
        rows = np.flatnonzero(self.scores >= level)[:limit]
        return self._states_of(self._spectra[rows], [group[rows] for group in self._normals])

    def is_decided_by_rounding(self, level: float) -> bool:
        """Whether many particles that reach the level fall below it if their last bits change."""
        if not len(rows := np.flatnonzero(self.scores >= level)):
            return False
        jitter, size = np.random.default_rng(0), 4 * np.finfo(self._core.dtype).eps
        held = [group[rows] for group in self._normals]
        normals = [group * (1 + size * jitter.uniform(-1, 1, group.shape)) for group in held]
        scores = self._scores_of(self._spectra_of(normals[SPECTRUM]), normals)
        return bool(np.mean(scores < level) > _MAX_DECIDED_BY_ROUNDING)

    def resampled(self, count: int) -> Self:
        """`count` copies in all, as evenly as can be and in a random order, if there are any."""
        order = self._generator.permutation(len(self))
        return self[np.resize(order, count if len(self) else 0)]

    def move(
        self, group: int, step: float | Floats, level: float | Floats, ceiling: float | None = None
    ) -> AnyArray:
        """Propose a move of one group for every particle, and return which were accepted.

        The `step` may be a column and the `level` a row, with an entry for each particle.
        """
        normals, spectra = list(self._normals), self._spectra
        normals[group] = proposed = self._generator.standard_normal(normals[group].shape)
        if isinstance(step, np.ndarray) or step < 1:
            # Steps of mixed lengths free a particle for which the usual one is too long.
            steps = np.minimum(step * np.exp(self._generator.uniform(-1, 1, (len(proposed), 1))), 1)
            held, kept = self._normals[group], np.sqrt(1 - steps * steps)
            if group == FIRST:  # Only its direction counts, so z is rescaled to a typical length.
                kept *= np.sqrt(held.shape[1] / np.einsum("ij,ij->i", held, held))[:, None]
            proposed *= steps
            proposed += kept * held
        if group == SPECTRUM:
            spectra = self._spectra_of(proposed)
        scores = self._scores_of(spectra, normals)
        moved = scores >= level
        if ceiling is not None:
            moved &= scores <= ceiling
        if group == SPECTRUM and self._density:
            # Metropolis: accept with probability min(1, new density / old density).
            weights = self._log_weights_of(spectra)
            moved &= self._generator.exponential(size=len(moved)) >= self._log_weights - weights
            self._log_weights = np.where(moved, weights, self._log_weights)
        rows = np.flatnonzero(moved)
        self._normals[group][rows], self.scores[rows] = proposed[rows], scores[rows]
        if group == SPECTRUM:
            self._spectra[rows] = spectra[rows]
        return moved

    def tuning_sweep(
        self, steps: dict[int, float], level: float, ceiling: float | None = None
    ) -> AnyArray:
        """Move each group once, and tune its step in `steps`. Return which particles moved."""
        moved = np.zeros(len(self), bool)
        for group, step in steps.items():
            accepted = self.move(group, step, level, ceiling)
            steps[group] = min(step * math.exp(2 * (accepted.mean() - _ACCEPTANCE)), 1.0)
            moved |= accepted
        return moved
