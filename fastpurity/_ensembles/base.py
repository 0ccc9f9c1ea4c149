"""What an ensemble supplies: the stages that draw its states, and the distribution of spectra."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fastpurity._checks.lazy import imported
from fastpurity._checks.types import Floats
from fastpurity._tables.intervals import interval_table
from fastpurity._tables.tabulated_purity import TabulatedPurity
from fastpurity_kernels.pipeline.plan import BY_TABLE
from fastpurity_kernels.simd.lane_types import WIDTH


class Stage(NamedTuple):
    """A kernel's name in `pipeline.stages`, and its expected nanoseconds for one sample."""

    name: str
    cost: float
    calls_blas: bool = False
    block: int = WIDTH  # It draws this many samples side by side.


class Route(NamedTuple):
    """The stages that draw an ensemble's samples."""

    stages: tuple[Stage, ...]  # These draw the spectra.
    rank: int
    settings: Mapping[str, Any] = {}  # The fields of the plan that the stages read.
    states: Stage | None = None  # This writes the states, in place of the Haar rotation.
    factors: Stage | None = None  # This writes the factors of those states.

    def with_settings(self, **settings: Any) -> "Route":
        return self._replace(settings={**self.settings, **settings})


@dataclass(frozen=True)
class Ensemble(ABC):
    """An ensemble of states with `rank` non-zero eigenvalues. `dim` is always at least `rank`."""

    rank: int
    #: Whether one exact route supports every purity, so that no purity needs a check.
    serves_every_purity: ClassVar[bool] = False
    #: Whether the spectra can be drawn without the states, as in an `InvariantEnsemble`.
    has_spectra: ClassVar[bool] = False

    @abstractmethod
    def unconstrained(self, dim: int) -> Route:
        """The route for states of any purity."""

    @abstractmethod
    def at_purity(self, dim: int, low: float, high: float) -> Route:
        """The route for purities that the plan gives, which lie from `low` to `high`."""

    def check_unconstrained(self, dim: int) -> None:  # noqa: B027
        """Raise unless `unconstrained` supports this dimension."""

    def check_purities(self, lows: Floats, highs: Floats) -> None:  # noqa: B027
        """Raise unless `at_purity` supports every purity in each of these ranges."""

    def is_exact(self, lows: Floats, highs: Floats) -> bool:
        """Whether `at_purity` supports all of these ranges without a Markov chain."""
        return True

    def purity_in_interval(self, low: float, high: float) -> TabulatedPurity | None:
        """A distribution that is proportional to the purity's in this interval, if one is known."""
        return None

    def check_interval(self, low: float, high: float) -> None:  # noqa: B027
        """Raise unless `in_interval` supports this interval."""

    def in_interval(self, dim: int, low: float, high: float) -> Route:
        """The route for `Between`: a purity by inverse CDF, and then a state of that purity."""
        purity = self.purity_in_interval(low, high)
        assert purity is not None, "without that distribution, override this or `check_interval`"
        table = interval_table(purity, low, high)
        return self.at_purity(dim, low, high).with_settings(
            purity_source=BY_TABLE, interval_table=table
        )


class Density(NamedTuple):
    """exp(log_constant) Π λ^wall_power Π |λ - λ'|^repulsion / (λ + λ')^sum_power."""

    log_constant: float
    wall_power: float = 0.0
    repulsion: float = 0.0
    sum_power: float = 0.0

    def log_at(self, spectra: Floats) -> Floats:
        """The log-density of each descending spectrum."""
        xlogy = imported("scipy.special").xlogy
        total = self.log_constant + xlogy(self.wall_power, spectra).sum(axis=-1)
        with np.errstate(invalid="ignore"):
            for distance in range(1, spectra.shape[-1] if self.repulsion else 0):
                upper, lower = spectra[..., :-distance], spectra[..., distance:]
                total += xlogy(self.repulsion, upper - lower).sum(axis=-1)
                if self.sum_power:
                    total -= xlogy(self.sum_power, upper + lower).sum(axis=-1)
        return np.where(np.isnan(total), -np.inf, total)


class InvariantEnsemble(Ensemble):
    """A unitarily invariant ensemble: ρ = U diag(λ) U† with U Haar, so λ alone defines it."""

    has_spectra = True

    @abstractmethod
    def density(self) -> Density:
        """The joint density of the unordered eigenvalues."""

    def _unknown_purity(self) -> ValueError:
        name = type(self).__name__
        return ValueError(f"the purity distribution is not supported for the {name} ensemble")

    def tabulated_purity(self) -> TabulatedPurity:
        """The distribution of the purity of unconstrained states."""
        raise self._unknown_purity()

    def purity_moment(self, order: int) -> Fraction:
        raise self._unknown_purity()
