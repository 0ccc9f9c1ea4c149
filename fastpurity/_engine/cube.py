"""The flat law as a map from the unit cube, with no randomness of its own."""

import math

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.purities import Interval, purity_ranges
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._engine import plans
from fastpurity._ensembles.flat import Flat
from fastpurity._ensembles.spec import Law, source_of
from fastpurity._parallel import chunks
from fastpurity._tables import levels
from fastpurity_kernels.rotations.coordinates import states_from_uniforms
from fastpurity_kernels.spectra.coordinates import free_spectra, spectra_at_purity


def as_bytes(states: AnyArray) -> AnyArray:
    return states.reshape(len(states), states.shape[1] ** 2).view(np.uint8)


class Cube:
    """A state's coordinates are those of its first eigenvector, its spectrum, and the rest.

    It has the dimension, rank and purity of `law`, whatever that law's ensemble.
    """

    def __init__(self, law: Law) -> None:
        self.dim, self.rank, self._purity = law.dim, law.spectra.rank, law.purity
        drawn = isinstance(law.purity, Interval)
        purities = law.purity if law.purity is None or drawn else ()
        source = source_of(law.dim, Flat(self.rank), purities)._replace(stages=())  # type: ignore[arg-type]
        ends = np.ravel(purity_ranges(1.0 if law.purity is None else law.purity))
        job = plans.build(law.dim, False, source, plans.spectra_output(law.dim))
        self._plan = job.ready(plans.NO_KEY, ends).plan
        #: The sizes of the reflectors that turn a state of this rank, from the largest.
        self.reflectors = range(self.dim, max(self.dim - self.rank, 1), -1)
        self.spectral = self.rank if law.purity is None else max(self.rank - 2, 0) + drawn
        self.coordinates = self.spectral + sum(2 * size - 2 for size in self.reflectors)

    def fill_spectra(
        self, u: Floats, out: Floats, column: int = 0, purities: Floats | None = None
    ) -> Floats:
        """`purities`, a column, takes the place of the law's."""
        plan = self._plan if purities is None else self._plan._replace(given=frozen(purities))
        (free_spectra if self._purity is None else spectra_at_purity)(plan, frozen(u), column, out)
        return out

    def fill_states(self, u: Floats, out: AnyArray, purities: Floats | None = None) -> None:
        first = 2 * self.dim - 2
        spectra = self.fill_spectra(u, np.empty((len(u), self.dim)), first, purities)
        states_from_uniforms(spectra, self.rank, frozen(u), first + self.spectral, as_bytes(out))

    def fill_batch(self, purity: Floats, u: Floats, out: AnyArray, axes: int) -> None:
        """Spectra or states, by their `axes`, on threads. The inputs broadcast against `out`."""
        batch = out.shape[:-axes]
        rows = out.reshape(math.prod(batch), *out.shape[-axes:])
        given = [np.broadcast_to(a, (*batch, a.shape[-1])) for a in (purity[..., None], u)]

        def fill(start: int, stop: int) -> None:
            purities, points = (
                np.require(chunks.items(a, 1, start, stop), None, ["C", "A"]) for a in given
            )
            if axes == 1:
                self.fill_spectra(points, rows[start:stop], 0, purities)
            else:
                self.fill_states(points, rows[start:stop], purities)

        if len(rows):
            chunks.for_each(fill, len(rows), *chunks.chunking(len(rows), self.dim**axes, 0.5, None))

    def uniforms_of(self, spectra: Floats, generator: np.random.Generator) -> Floats:
        """The inverse of `fill_spectra`, at a fixed purity or none."""
        k = np.arange(1, self.rank + 1)
        weights = -k * np.diff(spectra[:, : self.rank], axis=1, append=0.0)  # Of the vertices.
        if self._purity is None:
            return np.asarray(np.exp(-weights * generator.gamma(self.rank, size=(len(spectra), 1))))
        # With y the sums of the first weights, level k has the odds r_k² / (y_k² (1 - 1/k) - r_k²).
        y = np.cumsum(weights, axis=1).T
        steps, squares, gaps = np.zeros((self.spectral, len(spectra))), y[0] ** 2 / 2, 0 * y[0]
        odds = np.zeros(len(spectra))
        with np.errstate(divide="ignore", invalid="ignore"):
            for level in range(2, self.rank + 1):
                gaps = gaps + (1 - 1 / level) * weights[:, level - 1] * (
                    y[level - 1] + y[level - 2]
                )
                below, odds = odds, np.nan_to_num(squares / gaps, posinf=1e60)
                if level > 2:
                    lowest = np.maximum(odds - (odds + 1) / (level - 1) ** 2, 0)
                    steps[level - 3] = levels.drop(level - 1, below) - levels.drop(
                        level - 1, lowest
                    )
                squares = squares + y[level - 1] ** 2 / (level * (level + 1))
        return np.asarray(np.exp(-steps.T.clip(0)))
