"""Induced ensembles, including Hilbert-Schmidt: G G† / Tr(G G†) for a Gaussian matrix G."""

import functools
import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import Floats
from fastpurity._ensembles.base import Density, Route, Stage
from fastpurity._ensembles.repelling import MARGIN, Repelling, purity_stage
from fastpurity._tables import beta_purity, induced_fourier, induced_quadrature, intervals
from fastpurity._tables.tabulated_purity import TabulatedPurity
from fastpurity_kernels.spectra.at_purity.hilbert_schmidt_corner import LARGEST_RANK as _CORNER_RANK
from fastpurity_kernels.spectra.purity_odds import END_TOLERANCE

_LARGEST_ANCILLA = 2**20
# The eigenvalue chain and the spike chain have been validated up to these sizes.
_CHAIN_RANK, _SPIKE_RANK, _CHAIN_ANCILLA = 64, 1024, 4096
_SPIKE_SWEEPS = 24  # The spike chain's minimum length. docs/validation.md has its check.
_TABULATED_RANK, _TABULATED_ANCILLA = 32, 1024  # The limits of the purity's distribution.
_LARGEST_QUADRATURE_RANK = 4
# Drawing G G† directly speeds up states but slows down spectra, and the more so at larger sizes.
_LARGEST_BARTLETT_DIM = 32
_HIGHEST_MOMENT = 16  # A moment has as many terms as its order has partitions.
# By beta and rank: the purity at which the two rejection samplers are equally fast, as measured.
_CROSSOVER = {1: {3: 0.53, 4: 0.45, 5: 0.37, 6: 0.305}, 2: {3: 0.55, 4: 0.44, 5: 0.36, 6: 0.305}}


@dataclass(frozen=True)
class Induced:
    """The induced ensemble, obtained by tracing an ancilla out of a Haar-random pure state.

    Pass it as the argument `ensemble`. Equivalently, a state is G G† / Tr(G G†) for a Ginibre
    (Gaussian) matrix G of shape (dim, K).

    Parameters
    ----------
    ancilla : int
        The dimension K of the ancilla, from 1 to 2**20. The states have rank min(dim, K). K = dim
        gives the Hilbert-Schmidt ensemble, or K = dim + 1 if the states are real.

    Examples
    --------
    >>> rho = fp.random_states(4, ensemble=fp.Induced(2), rng=1)
    >>> int(np.linalg.matrix_rank(rho))
    2
    """

    ancilla: int

    def __post_init__(self) -> None:
        ancilla = arguments.integer("ancilla", self.ancilla, 1, _LARGEST_ANCILLA)
        object.__setattr__(self, "ancilla", ancilla)


class Wishart(Repelling):
    """The normalised spectrum of G G† for G of shape (rank, ancilla), with rank <= ancilla."""

    @property
    def is_hilbert_schmidt(self) -> bool:
        return self.ancilla == self.rank + self.real

    @property
    def typical_purity(self) -> float:
        return (self.rank + self.ancilla) / (self.rank * self.ancilla + 1)

    def unconstrained_spectra(self, dim: int) -> Stage:
        return Stage("spectra.wishart.induced_spectra", self.rank * (30 + 2 * self.rank))

    def unconstrained(self, dim: int) -> Route:
        settings = {"ancilla": self.ancilla}
        if 2 <= dim <= _LARGEST_BARTLETT_DIM and dim in (self.rank, self.ancilla):
            prefix = "rotations.bartlett.real" if self.real else "rotations.bartlett.complex"
            spectra = Stage(f"{prefix}_spectra", 12 * dim * dim)
            outputs = (Stage(f"{prefix}_{kind}", 4 * dim * dim) for kind in ("states", "factors"))
            return Route((spectra,), self.rank, settings, *outputs)
        return Route((self.unconstrained_spectra(dim),), self.rank, settings)

    def _check_size(self, what: str, rank: int, ancilla: int) -> None:
        if self.rank > rank or self.ancilla > ancilla:
            raise ValueError(
                f"{what} of an induced or Hilbert-Schmidt ensemble is supported up to rank {rank} "
                f"and ancilla {ancilla}, not for rank {self.rank} and ancilla {self.ancilla}. "
                "Here the rank and the ancilla are the smaller and the larger side of the Ginibre "
                "matrix G, one of which may be the dimension. The flat ensemble has no such limit"
            )

    def check_chain(self, what: str) -> None:
        self._check_size(what, _CHAIN_RANK, _CHAIN_ANCILLA)

    def check_purities(self, lows: Floats, highs: Floats) -> None:
        self._check_size("a chosen purity", _SPIKE_RANK, _CHAIN_ANCILLA)
        if self.rank <= _CHAIN_RANK:
            return
        central = highs <= self.exact_up_to() * (1 + END_TOLERANCE)
        if not np.all(central | (lows >= self.spike_from())):
            raise ValueError(
                f"above rank {_CHAIN_RANK}, the purity of an induced or Hilbert-Schmidt ensemble "
                f"must be at least twice the typical one, here {2 * self.typical_purity:.6g}, or "
                f"at most 1/{round(1 / self.exact_up_to())}; purities in between are not supported"
            )

    def exact_up_to(self) -> float:
        if self.rank <= 2 or not self.is_hilbert_schmidt:
            return super().exact_up_to()
        return 1.0 if self.rank <= _CORNER_RANK else 1 / (self.rank - 1)

    def central_up_to(self) -> float:
        """The highest purity that is sampled by rescaling a traceless Gaussian matrix."""
        if not self.is_hilbert_schmidt:
            return 0.0
        return _CROSSOVER[self.beta].get(self.rank, (1.0 + END_TOLERANCE) / (self.rank - 1))

    def spike_from(self) -> float:
        """The lowest purity of the spike chain, or 2 if none. The factor allows for rounding."""
        return 2.0 if self.exact_up_to() == 1 else min(2 * self.typical_purity, 0.5) * (1 - 1e-5)

    def at_purity(self, dim: int, low: float, high: float) -> Route:
        """From low purity to high: rescaling, then rejection or the chain, then the spike chain."""
        n, stages = self.rank, list(self._ends(low, high))
        if n <= 2:
            return self._route(*stages)
        central, spike = self.central_up_to(), self.spike_from()
        if n > _CHAIN_RANK:  # `check_purities` allows no purity between the two ranges.
            spike = 1.5 * self.typical_purity
        elif low < spike + MARGIN and high > central - MARGIN:
            corner = purity_stage("hilbert_schmidt_corner.corner_spectra", 10 * n**3)
            stages += [corner] if self.exact_up_to() == 1 else self._chain(dim)
        if low < central + MARGIN:
            stages.append(purity_stage("hilbert_schmidt_centre.central_spectra", n * (150 + 2 * n)))
        if high > spike - MARGIN:
            sweeps = _SPIKE_SWEEPS * (n * (15 + 3 / max(low, spike)))
            stages.append(purity_stage("spike_chain.spike_spectra", sweeps + 2 * n * n))
        return self._route(*stages).with_settings(
            central_up_to=central, spike_from=spike, spike_sweeps=_SPIKE_SWEEPS
        )

    def purity_in_interval(self, low: float, high: float) -> TabulatedPurity | None:
        tabulated = self.rank <= _TABULATED_RANK and self.ancilla <= _TABULATED_ANCILLA
        whole = self.tabulated_purity() if tabulated and not self.real else None
        if whole and intervals.is_within_reach(whole, low, high):
            return whole
        if self.is_hilbert_schmidt and high <= (1 + END_TOLERANCE) / (self.rank - 1):
            return beta_purity.of_a_ball(self.rank, self.beta)
        return super().purity_in_interval(low, high)

    def tabulated_purity(self) -> TabulatedPurity:
        self._check_size("the purity distribution", _TABULATED_RANK, _TABULATED_ANCILLA)
        return _tabulated_purity(Wishart(self.rank, self.ancilla, real=False))

    def purity_moment(self, order: int) -> Fraction:
        """E (Tr W²)^order over E (Tr W)^(2 order), for the Wishart matrix W.

        The Vandermonde determinant times Σ x² is a sum of such determinants, each with one
        exponent raised by 2, and each integrates in closed form.
        """
        arguments.integer("order", order, 0, _HIGHEST_MOMENT)
        offset = self.ancilla - self.rank
        terms = {frozenset(range(self.rank)): Fraction(1)}
        # `terms` maps each determinant's set of exponents to its relative integral. Raising p
        # to p + 2 multiplies that by (K - n + p + 2)(K - n + p + 1) Π (p + 2 - q)/(p - q).
        for _ in range(order):
            raised: dict[frozenset[int], Fraction] = defaultdict(Fraction)
            for powers, weight in terms.items():
                for p in powers:
                    if p + 2 not in powers:
                        others = powers - {p}
                        gain = math.perm(offset + p + 2, 2) * math.prod(p + 2 - q for q in others)
                        raised[others | {p + 2}] += weight * gain / math.prod(p - q for q in others)
            terms = raised
        rising = math.perm(self.rank * self.ancilla + 2 * order - 1, 2 * order)
        return sum(terms.values(), Fraction()) / rising

    def density(self) -> Density:
        """C Π λ^(h (K - n + 1) - 1) Π |λ - λ'|^β with h = β/2, where by Selberg's integral

        C = Γ(h n K) / Π from j = 0 to n - 1 of Γ(h (K - j)) Γ(1 + h (j + 1)) / Γ(1 + h).
        """
        n, k, half = self.rank, self.ancilla, self.beta / 2
        selberg = sum(
            math.lgamma(half * (k - j)) + math.lgamma(1 + half * (j + 1)) - math.lgamma(1 + half)
            for j in range(n)
        )
        return Density(math.lgamma(half * n * k) - selberg, half * (k - n + 1) - 1, 2 * half)


@functools.lru_cache(maxsize=16)
def _tabulated_purity(ensemble: Wishart) -> TabulatedPurity:
    n, k = ensemble.rank, ensemble.ancilla
    if n <= _LARGEST_QUADRATURE_RANK:
        return induced_quadrature.tabulated_purity(n, k, ensemble.density().log_constant)
    mean, square = ensemble.purity_moment(1), ensemble.purity_moment(2)
    return induced_fourier.tabulated_purity(n, k, float(mean), math.sqrt(square - mean**2))


def induced(ancilla: int, dim: int, rank: int, real: bool) -> Wishart:
    """Below full rank, the spectrum is the induced one of dimension `rank`, padded with zeros."""
    if ancilla < rank < dim:
        raise ValueError(f"rank must be at most the ancilla's dimension, {ancilla}, not {rank}")
    return Wishart(min(rank, ancilla), max(rank, ancilla), real)


def hilbert_schmidt(dim: int, rank: int, real: bool) -> Wishart:
    # Real states are uniform in the Hilbert-Schmidt metric only if G has one more column.
    return induced(dim + real if rank == dim else rank, dim, dim, real)
