"""The Bures ensemble: the volume of the Bures metric, and its low-rank relatives."""

import math

from fastpurity._engine.plans import Source, Stage
from fastpurity._ensembles.base import Density
from fastpurity._ensembles.repelling import Repelling
from fastpurity._tables.tabulated_purity import PurityLaw

# Two matrices of lanes leave the cache sooner than the rotation's one.
_LARGEST_LANE_DIM = 128
_CHECKED_DIM = 32


class Bures(Repelling):
    def free_spectra(self, dim: int) -> Stage:
        module = "bures" if dim <= _LARGEST_LANE_DIM else "bures_lapack"
        return Stage(f"spectra.{module}.bures_spectra", dim * dim * (12 + dim))

    def unconstrained(self, dim: int) -> Source:
        return Source((self.free_spectra(dim),), self.rank, {"ancilla": self.ancilla})

    def check_every_purity(self, what: str) -> None:
        if self.rank > _CHECKED_DIM:
            raise ValueError(
                f"{what} of the Bures ensemble is supported up to dimension {_CHECKED_DIM}, "
                f"not for {self.rank}"
            )

    def density(self) -> Density:
        """The constant is from Sommers and Życzkowski (2003)."""
        n, half = self.rank, self.beta / 2
        gammas = sum(
            math.lgamma(1 + half * j) - math.lgamma(1 + half) for j in range(1, n + 1)
        ) + n / 2 * math.log(math.pi)
        twos = half * n * (n - 1) * math.log(2)
        constant = twos + math.lgamma(n * (1 + half * (n - 1)) / 2) - gammas
        return Density(constant, -0.5, float(self.beta), half)


class LowRankBures(Bures):
    """Its density is not known, so it takes a purity only where that leaves one spectrum."""

    def check_every_purity(self, what: str) -> None:
        if self.rank > 2 or "band" in what:
            raise ValueError(
                f"{what} is not supported for Bures states of rank {self.rank}, below the "
                "dimension, since their eigenvalue density is not known"
            )

    def band_law(self, low: float, high: float) -> PurityLaw | None:
        return None

    def density(self) -> Density:
        raise ValueError("the joint eigenvalue density is not supported for low-rank Bures states")


def bures(dim: int, rank: int, real: bool) -> Bures:
    # As in the Hilbert-Schmidt ensemble, real states of full rank need one more Gaussian vector.
    return Bures(dim, dim + real, real) if rank == dim else LowRankBures(rank, rank, real)
