"""The Bures ensemble: the volume measure of the Bures metric, and its low-rank relatives."""

import math

from fastpurity._checks.arguments import MAX_DIM
from fastpurity._checks.types import Floats
from fastpurity._ensembles.base import Density, Route, Stage
from fastpurity._ensembles.flat import PURE
from fastpurity._ensembles.repelling import Repelling
from fastpurity._tables.tabulated_purity import TabulatedPurity

# The stage holds two blocks of matrices, so it outgrows the cache sooner than the rotation does.
_LARGEST_LANE_BURES = 128
_CHECKED_DIM = 32  # The eigenvalue chain has been validated up to here.


class Bures(Repelling):
    def unconstrained_spectra(self, dim: int) -> Stage:
        cost = dim * dim * (12 + self.rank)
        if dim > _LARGEST_LANE_BURES:
            return Stage("spectra.bures_lapack.bures_spectra", cost, calls_blas=True)
        return Stage(f"spectra.bures.{'bures' if self.rank == dim else 'low_rank'}_spectra", cost)

    def unconstrained(self, dim: int) -> Route:
        return Route((self.unconstrained_spectra(dim),), self.rank, {"ancilla": self.ancilla})

    def check_chain(self, what: str) -> None:
        if self.rank > _CHECKED_DIM:
            raise ValueError(
                f"{what} of the Bures ensemble is supported up to dimension {_CHECKED_DIM}, "
                f"not for dimension {self.rank}"
            )

    def density(self) -> Density:
        """C Π λ^(-1/2) Π |λ - λ'|^β / (λ + λ')^h with h = β/2. From Sommers and Życzkowski (2003),

        C = 2^(h n (n-1)) Γ(n (1 + h (n-1)) / 2) / (π^(n/2) Π_j Γ(1 + h j) / Γ(1 + h)).
        """
        n, half = self.rank, self.beta / 2
        gammas = sum(
            math.lgamma(1 + half * j) - math.lgamma(1 + half) for j in range(1, n + 1)
        ) + n / 2 * math.log(math.pi)
        twos = half * n * (n - 1) * math.log(2)
        constant = twos + math.lgamma(n * (1 + half * (n - 1)) / 2) - gammas
        return Density(constant, -0.5, float(self.beta), half)


class LowRankBures(Bures):
    """Bures states of unknown density, so a purity is supported only if it fixes the spectrum."""

    def unconstrained(self, dim: int) -> Route:
        return PURE.unconstrained(dim) if self.rank == 1 else super().unconstrained(dim)

    def check_unconstrained(self, dim: int) -> None:
        if self.rank > 1 and dim > MAX_DIM:
            raise ValueError(
                f"Bures states of rank {self.rank} and unconstrained purity are supported up to "
                f"dimension {MAX_DIM}, not {dim}, because each spectrum needs a whole unitary"
            )

    def check_chain(self, what: str) -> None:
        raise ValueError(
            f"{what} is not supported for Bures states of rank {self.rank}, because their "
            "eigenvalue density is not known when the rank is below the dimension; the flat "
            "ensemble has no such limit"
        )

    def check_purities(self, lows: Floats, highs: Floats) -> None:
        if self.rank > 2:
            super().check_purities(lows, highs)

    def purity_in_interval(self, low: float, high: float) -> TabulatedPurity | None:
        return None

    def density(self) -> Density:
        raise ValueError("the joint eigenvalue density is not supported for low-rank Bures states")


def bures(dim: int, rank: int, real: bool) -> Bures:
    # As in the Hilbert-Schmidt ensemble, real states of full rank need one more Gaussian vector.
    return Bures(dim, dim + real, real) if rank == dim else LowRankBures(rank, rank, real)
