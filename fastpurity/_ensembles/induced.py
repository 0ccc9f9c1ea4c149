"""Induced ensembles, Hilbert-Schmidt among them: G G† over its trace, for a Gaussian G."""

import functools
import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

from fastpurity._checks import arguments
from fastpurity._engine.plans import Source, Stage
from fastpurity._ensembles.base import SpectrumLaw
from fastpurity._tables import induced_fourier, induced_quadrature
from fastpurity._tables.purity_law import PurityLaw
from fastpurity_kernels.spectra import hilbert_schmidt_corner
from fastpurity_kernels.spectra.induced_chain import chain_length

_LARGEST_ANCILLA = 2**20
# The range over which the chain's length and the purity laws have been checked.
_CHECKED_RANK, _CHECKED_ANCILLA = 32, 1024
_LARGEST_QUADRATURE_RANK = 4
# Drawing the matrix itself speeds up states and slows spectra, the more so as it grows.
_LARGEST_BARTLETT_DIM = 32
_HIGHEST_MOMENT = 16  # The number of terms grows as the number of partitions.


@dataclass(frozen=True)
class Induced:
    """The ensemble left by tracing an ancilla out of a Haar-random pure state.

    Parameters
    ----------
    ancilla : int
        The ancilla's dimension K. States have rank min(dim, K), and K = dim is Hilbert-Schmidt.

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


@dataclass(frozen=True)
class Wishart(SpectrumLaw):
    """The normalised spectrum of G G† for G of shape (rank, ancilla), with rank <= ancilla."""

    ancilla: int
    real: bool

    def unconstrained(self, dim: int) -> Source:
        if 2 <= dim <= _LARGEST_BARTLETT_DIM and dim in (self.rank, self.ancilla):
            prefix, cost = f"rotations.bartlett.{'real' if self.real else 'complex'}", 4 * dim * dim
            spectra, states = Stage(f"{prefix}_spectra", 3 * cost), Stage(f"{prefix}_states", cost)
            return Source(spectra, self.rank, self.ancilla, states=states)
        stage = Stage("spectra.wishart.induced_spectra", self.rank * (30 + 2 * self.rank))
        return Source(stage, self.rank, self.ancilla)

    def check_purity(self) -> None:
        if self.rank > _CHECKED_RANK or self.ancilla > _CHECKED_ANCILLA:
            raise ValueError(
                "a chosen purity and the purity distribution of an induced or Hilbert-Schmidt "
                f"ensemble are supported up to rank {_CHECKED_RANK} and ancilla "
                f"{_CHECKED_ANCILLA}, not for rank {self.rank} and ancilla {self.ancilla}"
            )

    def at_purity(self) -> Source:
        cost = chain_length(self.rank, 2 - self.real) * self.rank * (8 + self.rank)
        stage = Stage("spectra.induced_at_purity.induced_spectra_at_purity", cost)
        return Source(stage, self.rank, self.ancilla)

    def exact_up_to(self) -> float:
        if self.rank <= 2:
            return 1.0
        if self.ancilla != self.rank + self.real:
            return 1 / self.rank
        return 1.0 if self.rank <= hilbert_schmidt_corner.LARGEST_RANK else 1 / (self.rank - 1)

    def purity_law(self) -> PurityLaw:
        if self.real:
            raise ValueError("a purity band is not supported for real induced states")
        self.check_purity()
        return _purity_law(self)

    def purity_moment(self, order: int) -> Fraction:
        """E (Tr W²)^order over E (Tr W)^(2 order), for the Wishart matrix W.

        The Vandermonde determinant times Σ x² is a sum of such determinants, each with one
        exponent raised by 2, and each integrates in closed form.
        """
        arguments.integer("order", order, 0, _HIGHEST_MOMENT)
        offset = self.ancilla - self.rank
        terms = {frozenset(range(self.rank)): Fraction(1)}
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

    def log_density_terms(self) -> tuple[float, float, float]:
        n, k, half = self.rank, self.ancilla, 0.5 if self.real else 1.0
        selberg = sum(
            math.lgamma(half * (k - j)) + math.lgamma(1 + half * (j + 1)) - math.lgamma(1 + half)
            for j in range(n)
        )
        return math.lgamma(half * n * k) - selberg, half * (k - n + 1) - 1, 2 * half


@functools.lru_cache(maxsize=16)
def _purity_law(law: Wishart) -> PurityLaw:
    if law.rank <= _LARGEST_QUADRATURE_RANK:
        return induced_quadrature.purity_law(law.rank, law.ancilla, law.log_density_terms()[0])
    mean, square = law.purity_moment(1), law.purity_moment(2)
    return induced_fourier.purity_law(
        law.rank, law.ancilla, float(mean), math.sqrt(square - mean**2)
    )


def induced(ancilla: int, dim: int, rank: int, real: bool) -> Wishart:
    """Below full rank: the induced spectrum of dimension `rank`, padded with zeros."""
    if ancilla < rank < dim:
        raise ValueError(f"rank must be at most the ancilla's dimension, {ancilla}, not {rank}")
    return Wishart(min(rank, ancilla), max(rank, ancilla), real)


def hilbert_schmidt(dim: int, rank: int, real: bool) -> Wishart:
    # Real states are flat in the Hilbert-Schmidt metric only with one more column.
    return induced(dim + real if rank == dim else rank, dim, dim, real)
