"""What the induced and Bures laws share at a chosen purity: the routes, and the chain's length."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._engine.plans import Source, Stage
from fastpurity._ensembles.base import SpectrumLaw
from fastpurity._tables import beta_purity
from fastpurity._tables.tabulated_purity import PurityLaw
from fastpurity_kernels.pipeline.plan import BY_CHAIN
from fastpurity_kernels.spectra.purity_odds import END_TOLERANCE

#: The facade and the kernels may round a purity to different sides of a limit by far less.
MARGIN = 1e-12
# In a band a third of the sweeps move the purity, which settles more slowly than the rest.
_BAND_FACTOR = 3


def route(name: str, cost: float) -> Stage:
    return Stage(f"spectra.at_purity.{name}", cost)


@dataclass(frozen=True)
class Repelling(SpectrumLaw):
    """A law whose eigenvalues repel. `ancilla` is the longer side of its Gaussian matrix."""

    ancilla: int
    real: bool

    @abstractmethod
    def free_spectra(self, dim: int) -> Stage:
        """The stage that draws unconstrained spectra, from which the chain starts."""

    @abstractmethod
    def check_every_purity(self, what: str) -> None:
        """Raise unless the eigenvalue chain has been checked for this law."""

    def sweeps(self) -> int:
        """The chain's length at a fixed purity: a dozen decay times. A pole slows the decay."""
        return (80 + 5 * self.rank) * (3 if self.density().wall_power < 0 else 2) // 2

    @property
    def beta(self) -> int:
        return 1 if self.real else 2

    def _source(self, *stages: Stage) -> Source:
        settings: dict[str, float] = {"ancilla": self.ancilla}
        if self.rank > 2:
            density = self.density()
            settings |= {"wall_power": density.wall_power, "sum_power": density.sum_power}
            settings["sweeps"] = self.sweeps()
        return Source(stages, self.rank, settings)

    def _chain(self, dim: int) -> tuple[Stage, ...]:
        cost = self.sweeps() * self.rank * (6 + 0.7 * self.rank)
        return self.free_spectra(dim), route("eigenvalue_chain.chain_spectra", cost)

    def _ends(self, low: float, high: float) -> tuple[Stage, ...]:
        needed = self.rank <= 2 or low < 1 / self.rank + MARGIN or high > 1 - MARGIN
        return (route("routes.sole_spectra", 4 + self.rank),) if needed else ()

    def at_purity(self, dim: int, low: float, high: float) -> Source:
        return self._source(*(self._chain(dim) if self.rank > 2 else ()), *self._ends(low, high))

    def check_purities(self, lows: Floats, highs: Floats) -> None:
        self.check_every_purity("a chosen purity")

    def exact_up_to(self) -> float:
        """The highest purity below 1 that needs no Markov chain."""
        return 1.0 if self.rank <= 2 else 1 / self.rank

    def is_exact(self, lows: Floats, highs: Floats) -> bool:
        low_enough = highs <= self.exact_up_to() * (1 + END_TOLERANCE)
        return bool(np.all(low_enough | (lows >= 1 - END_TOLERANCE)))

    def band_law(self, low: float, high: float) -> PurityLaw | None:
        if self.rank == 2:
            density = self.density()
            return beta_purity.of_two_eigenvalues(density.wall_power, density.repulsion)
        return None

    def check_band(self, low: float, high: float) -> None:
        if self.band_law(low, high) is None:
            self.check_every_purity("a purity band")

    def in_band(self, dim: int, low: float, high: float) -> Source:
        if self.band_law(low, high) is not None:
            return super().in_band(dim, low, high)
        start, chain = self._chain(dim)
        source = self._source(start, chain._replace(cost=_BAND_FACTOR * chain.cost))
        return source.with_settings(purities=BY_CHAIN, sweeps=_BAND_FACTOR * self.sweeps())
