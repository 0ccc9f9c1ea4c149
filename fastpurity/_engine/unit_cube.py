"""The flat ensemble as a smooth map from the unit cube, with no randomness of its own.

`from_uniforms`, Sobol points and `rare_share` draw through it. The numbered equations are those of
docs/method.md.
"""

import math

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.purities import Interval
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._engine import plans
from fastpurity._ensembles.flat import Flat
from fastpurity._ensembles.spec import Spec
from fastpurity._parallel import chunks
from fastpurity._tables import levels
from fastpurity_kernels.rotations.coordinates import states_from_uniforms
from fastpurity_kernels.spectra.coordinates import spectra_at_purity, unconstrained_spectra


def as_bytes(states: AnyArray) -> AnyArray:
    return states.reshape(len(states), states.shape[1] ** 2).view(np.uint8)


def chamber_coordinates(spectra: Floats) -> tuple[Floats, Floats, Floats]:
    """Equation (6) for descending spectra: w_1 ... w_n, y_2 ... y_(n+1), and s_2 ... s_n."""
    k = np.arange(1, spectra.shape[-1] + 1)
    w = k * (0.0 - np.diff(spectra, axis=-1, append=0.0))
    y = np.cumsum(w, axis=-1)
    return w, y, np.cumsum(y[..., :-1] ** 2 / (k[1:] * k[:-1]), axis=-1)


class UnitCube:
    """The map for the dimension, rank and purity of `spec`. It is flat, whatever the ensemble.

    A point has the coordinates of the first eigenvector, then of the spectrum, and then of the
    other eigenvectors.
    """

    def __init__(self, spec: Spec) -> None:
        self.dim, self.rank, self._purity = spec.dim, spec.ensemble.rank, spec.purity
        # The plan must hold the tables for every purity, which a job for purity 1 alone omits.
        purity = np.ones(1) if spec.is_pure else spec.purity
        flat = spec._replace(ensemble=Flat(self.rank), purity=purity)
        self._plan = plans.job(flat, "spectra", plans.NO_KEY).plan
        #: The sizes of the reflectors that rotate a state of this rank, from the largest.
        self.reflectors = range(self.dim, max(self.dim - self.rank, 1), -1)
        #: The coordinates of a spectrum: one for each vertex if the purity is unconstrained, or
        #: else one for the purity if it is drawn, and one for each angle.
        self.spectrum_width = self.rank
        if spec.purity is not None:
            self.spectrum_width = isinstance(spec.purity, Interval) + max(self.rank - 2, 0)
        #: The coordinates of a state. A reflector of size s has 2s - 2.
        self.state_width = self.spectrum_width + sum(2 * size - 2 for size in self.reflectors)

    def fill_spectra(
        self, u: Floats, out: Floats, column: int = 0, purities: Floats | None = None
    ) -> Floats:
        """Map the rows of `u`, from `column` on. A column of `purities` overrides the spec's."""
        plan = self._plan if purities is None else self._plan._replace(given=frozen(purities))
        kernel = unconstrained_spectra if self._purity is None else spectra_at_purity
        kernel(plan, frozen(u), column, out)
        return out

    def fill_states(self, u: Floats, out: AnyArray, purities: Floats | None = None) -> None:
        spectrum_from = 2 * self.dim - 2
        spectra = self.fill_spectra(u, np.empty((len(u), self.dim)), spectrum_from, purities)
        rest_from = spectrum_from + self.spectrum_width
        states_from_uniforms(spectra, self.rank, frozen(u), rest_from, as_bytes(out))

    def fill_batch(self, purity: Floats, u: Floats, out: AnyArray, sample_axes: int) -> None:
        """Fill `out` with spectra (one axis each) or states, on threads. The inputs broadcast."""
        batch = out.shape[:-sample_axes]
        rows = out.reshape(count := math.prod(batch), *out.shape[-sample_axes:])
        given = [np.broadcast_to(a, (*batch, a.shape[-1])) for a in (purity[..., None], u)]
        fill = self.fill_spectra if sample_axes == 1 else self.fill_states

        def fill_chunk(start: int, stop: int) -> None:
            purities, points = (
                np.require(chunks.items(a, 1, start, stop), None, ["C", "A"]) for a in given
            )
            fill(points, rows[start:stop], purities=purities)

        if count:
            chunks.for_each(fill_chunk, count, *chunks.chunking(count, rows[0].size, 1, None))

    def uniforms_of(self, spectra: Floats, generator: np.random.Generator) -> Floats:
        """The inverse of `fill_spectra`, at a fixed or an unconstrained purity."""
        n = self.rank
        w, y, s = chamber_coordinates(spectra[:, :n])
        if self._purity is None:
            # u_k = exp(-w_k Σ E). The spectrum does not fix Σ E, which is a gamma variate.
            return np.asarray(np.exp(-w * generator.gamma(n, size=(len(spectra), 1))))
        # The odds are o_k = s_k / g_k, where g_k = y_(k+1)² (1 - μ_k). As a sum of positive terms,
        # g_k = Σ from j = 2 to k of (1 - 1/j) w_j (y_(j+1) + y_j). Column k - 2 belongs to level k.
        g = np.cumsum((1 - 1 / np.arange(2, n + 1)) * w[:, 1:] * (y[:, 1:] + y[:, :-1]), axis=1)
        exponentials = np.empty((len(spectra), self.spectrum_width))
        with np.errstate(divide="ignore", invalid="ignore"):
            odds = np.nan_to_num(s / g, posinf=1e60).T
            for k in range(2, n):
                # Equations (2) and (3), solved for E_k = D_k(o_k) - D_k(max(ℓ_k, 0)).
                limit = np.maximum(odds[k - 1] - (odds[k - 1] + 1) / k**2, 0)
                exponentials[:, k - 2] = levels.drop(k, odds[k - 2]) - levels.drop(k, limit)
        return np.asarray(np.exp(-exponentials.clip(0)))
