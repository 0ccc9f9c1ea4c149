"""What the induced and Bures ensembles have in common at a chosen purity: the eigenvalue chain.

docs/ensembles.md lists the routes, and docs/method.md describes the Markov chains.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._ensembles.base import InvariantEnsemble, Route, Stage
from fastpurity._tables import beta_purity
from fastpurity._tables.tabulated_purity import TabulatedPurity
from fastpurity_kernels.pipeline.plan import BY_CHAIN
from fastpurity_kernels.spectra.purity_odds import END_TOLERANCE

#: A stage is included if a purity is this near its range, as the kernels may round differently.
MARGIN = 1e-12
# The chain runs this many times as long in a purity interval, where the purity must converge too.
_INTERVAL_FACTOR = 3


def purity_stage(name: str, cost: float) -> Stage:
    return Stage(f"spectra.at_purity.{name}", cost)


@dataclass(frozen=True)
class Repelling(InvariantEnsemble):
    """An ensemble whose eigenvalues repel. `ancilla` is the longer side of its Gaussian matrix."""

    ancilla: int
    real: bool

    @abstractmethod
    def unconstrained_spectra(self, dim: int) -> Stage:
        """The stage that draws unconstrained spectra, from which the chain starts."""

    @abstractmethod
    def check_chain(self, what: str) -> None:
        """Raise unless the eigenvalue chain is validated at this size. `what` names the request."""

    def sweeps(self) -> int:
        """The chain's length at a fixed purity, which is a dozen decay times of its bias.

        The bias decays more slowly if the density has a pole at λ = 0.
        """
        return (80 + 5 * self.rank) * (3 if self.density().wall_power < 0 else 2) // 2

    @property
    def beta(self) -> int:
        return 1 if self.real else 2

    def _route(self, *stages: Stage) -> Route:
        route = Route(stages, self.rank, {"ancilla": self.ancilla})
        if self.rank <= 2:
            return route
        _, wall_power, _, sum_power = self.density()
        return route.with_settings(wall_power=wall_power, sum_power=sum_power, sweeps=self.sweeps())

    def _chain(self, dim: int) -> tuple[Stage, ...]:
        cost = self.sweeps() * self.rank * (6 + 0.7 * self.rank)
        chain = purity_stage("eigenvalue_chain.chain_spectra", cost)
        return self.unconstrained_spectra(dim), chain

    def _ends(self, low: float, high: float) -> tuple[Stage, ...]:
        """The stage for purities that only one spectrum has, if the range holds any."""
        needed = self.rank <= 2 or low < 1 / self.rank + MARGIN or high > 1 - MARGIN
        return (purity_stage("routes.sole_spectra", 4 + self.rank),) if needed else ()

    def at_purity(self, dim: int, low: float, high: float) -> Route:
        return self._route(*(self._chain(dim) if self.rank > 2 else ()), *self._ends(low, high))

    def check_purities(self, lows: Floats, highs: Floats) -> None:
        self.check_chain("a chosen purity")

    def exact_up_to(self) -> float:
        """The highest purity below 1 that needs no Markov chain."""
        return 1.0 if self.rank <= 2 else 1 / self.rank

    def is_exact(self, lows: Floats, highs: Floats) -> bool:
        low_enough = highs <= self.exact_up_to() * (1 + END_TOLERANCE)
        return bool(np.all(low_enough | (lows >= 1 - END_TOLERANCE)))

    def purity_in_interval(self, low: float, high: float) -> TabulatedPurity | None:
        if self.rank == 2:
            density = self.density()
            return beta_purity.of_two_eigenvalues(density.wall_power, density.repulsion)
        return None

    def check_interval(self, low: float, high: float) -> None:
        if self.purity_in_interval(low, high) is None:
            self.check_chain("a purity interval")

    def in_interval(self, dim: int, low: float, high: float) -> Route:
        if self.purity_in_interval(low, high) is not None:
            return super().in_interval(dim, low, high)
        start, chain = self._chain(dim)
        route = self._route(start, chain._replace(cost=_INTERVAL_FACTOR * chain.cost))
        return route.with_settings(purity_source=BY_CHAIN, sweeps=_INTERVAL_FACTOR * self.sweeps())
