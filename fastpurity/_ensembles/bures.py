"""The Bures ensemble, for complex states of full rank and unconstrained purity."""

from fastpurity._engine.plans import Source, Stage
from fastpurity._ensembles.base import SpectrumLaw

# Two matrices of lanes leave the cache sooner than the rotation's one.
_LARGEST_LANE_DIM = 128


class Bures(SpectrumLaw):
    def unconstrained(self, dim: int) -> Source:
        n = self.rank
        module = "bures" if n <= _LARGEST_LANE_DIM else "bures_lapack"
        return Source(Stage(f"spectra.{module}.bures_spectra", n * n * (12 + n)), n)


def bures(dim: int, rank: int, real: bool) -> Bures:
    if real or rank < dim:
        refused = "real=True" if real else f"rank={rank}"
        raise ValueError(f"{refused} is not supported for the Bures ensemble")
    return Bures(dim)
