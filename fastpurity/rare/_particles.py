"""States held as standard normals, which can be copied and moved without changing their law.

A move is z ← √(1 - s²) z + s ξ on one block of coordinates, undone if the score falls below a
level. The blocks are the first eigenvector, the spectrum and the other eigenvectors: at a high
purity the first needs tiny steps, and the last needs none.
"""

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._engine.cube import Cube, as_bytes
from fastpurity._ensembles.flat import Flat
from fastpurity._functions.scores import Score
from fastpurity._parallel.progress import Advance
from fastpurity._parallel.work import checkpoint
from fastpurity.sampler import Sampler
from fastpurity_kernels.rotations.coordinates import complex_from_normals, real_from_normals

FIRST, SPECTRUM, REST = range(3)
_MANY_FALLEN = 0.05  # If rounding decides for more of the particles than this, it biases a share.


class Particles:
    """`count` independent states of the sampler's law. Each `stream` gives others.

    `advance` is told of each batch of states that is scored.
    """

    def __init__(
        self, score: Score, sampler: Sampler, count: int, stream: int, advance: Advance = int
    ) -> None:
        from scipy.special import ndtri

        law, self._generator = sampler._law, sampler._generator(1, stream)
        self._score, self._sampler, self._cube = score, sampler, Cube(law)
        self._advance = advance
        self._is_spectral = bool(score.bound and score.bound.of_spectra)
        # Another law than the flat one is a weight on the flat law's spectra.
        self._density = None if isinstance(law.spectra, Flat) else law.spectra.density()
        sizes, parts = self._cube.reflectors, 1 if law.real else 2
        widths = parts * sum(sizes[:1]), self._cube.spectral, parts * sum(sizes[1:])
        self._normals = [self._generator.standard_normal((count, width)) for width in widths]
        if self._density and widths[SPECTRUM]:
            key = self._generator.bit_generator.random_raw(4)
            own = sampler._with(frozen(key), None, 1).spectra(0, count)
            uniforms = self._cube.uniforms_of(own, self._generator)
            self._normals[SPECTRUM] = ndtri(uniforms.clip(2.0**-53, 1 - 2.0**-53), order="C")
        self.blocks = [
            b for b in range(3) if widths[b] and (b == SPECTRUM or not self._is_spectral)
        ]
        self._spectra, self.evaluations = self._spectra_of(self._normals[SPECTRUM]), 0
        self._log_weights = self._log_weights_of(self._spectra)
        self.scores = self._scores_of(self._spectra, self._normals)

    def _spectra_of(self, normals: Floats) -> Floats:
        from scipy.special import ndtr

        return self._cube.fill_spectra(ndtr(normals), np.empty((len(normals), self._cube.dim)))

    def _log_weights_of(self, spectra: Floats) -> Floats:
        if self._density is None:
            return np.zeros(len(spectra))
        return self._density.log_at(spectra[:, : self._cube.rank]).clip(-1e300, 1e300)

    def _states_of(self, spectra: Floats, normals: list[Floats]) -> AnyArray:
        dim, rank = self._cube.dim, self._cube.rank
        states = np.empty((len(spectra), dim, dim), self._sampler.dtype)
        rotate = real_from_normals if self._sampler.real else complex_from_normals
        rotate(spectra, rank, normals[FIRST], normals[REST], as_bytes(states))
        return states

    def _scores_of(self, spectra: Floats, normals: list[Floats]) -> Floats:
        checkpoint()
        self.evaluations += len(spectra)
        self._advance(len(spectra))
        drawn = spectra if self._is_spectral else self._states_of(spectra, normals)
        return self._score(drawn, self._sampler.dtype)

    def examples(self, level: float, most: int) -> AnyArray:
        """The states of some that reach the level."""
        rows = np.flatnonzero(self.scores >= level)[:most]
        return self._states_of(self._spectra[rows], [block[rows] for block in self._normals])

    def is_decided_by_rounding(self, level: float) -> bool:
        """Whether many that reach the level fall below it when only their last bits change."""
        if not len(rows := np.flatnonzero(self.scores >= level)):
            return False
        jitter, size = np.random.default_rng(0), 4 * np.finfo(self._sampler.dtype).eps
        held = [block[rows] for block in self._normals]
        normals = [block * (1 + size * jitter.uniform(-1, 1, block.shape)) for block in held]
        scores = self._scores_of(self._spectra_of(normals[SPECTRUM]), normals)
        return bool(np.mean(scores < level) > _MANY_FALLEN)

    def split(self, level: float) -> int:
        """Replace those below the level by copies of the others, and return how many those are."""
        survivors = self._generator.permutation(np.flatnonzero(self.scores >= level))
        if len(survivors):
            rows = np.resize(survivors, len(self.scores))
            self._normals = [block[rows] for block in self._normals]
            self._spectra, self.scores = self._spectra[rows], self.scores[rows]
            self._log_weights = self._log_weights[rows]
        return len(survivors)

    def move(self, block: int, step: float, level: float) -> AnyArray:
        """Returns which particles moved."""
        normals, spectra = list(self._normals), self._spectra
        normals[block] = proposed = self._generator.standard_normal(normals[block].shape)
        if step < 1:
            # Steps of mixed lengths free a particle for which the usual one is too long.
            steps = np.minimum(step * np.exp(self._generator.uniform(-1, 1, (len(proposed), 1))), 1)
            held, kept = self._normals[block], np.sqrt(1 - steps * steps)
            if block == FIRST:  # Only its direction counts, and a short vector would turn too far.
                kept *= np.sqrt(held.shape[1] / np.einsum("ij,ij->i", held, held))[:, None]
            proposed *= steps
            proposed += kept * held
        if block == SPECTRUM:
            spectra = self._spectra_of(proposed)
        scores = self._scores_of(spectra, normals)
        moved = scores >= level
        if block == SPECTRUM and self._density:
            weights = self._log_weights_of(spectra)
            moved &= self._generator.exponential(size=len(moved)) >= self._log_weights - weights
            self._log_weights = np.where(moved, weights, self._log_weights)
        rows = np.flatnonzero(moved)
        self._normals[block][rows], self.scores[rows] = proposed[rows], scores[rows]
        if block == SPECTRUM:
            self._spectra[rows] = spectra[rows]
        return moved
