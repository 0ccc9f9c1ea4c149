"""What an ensemble must supply: a source of spectra, and the law of their purity."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, NamedTuple

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._engine.plans import Source
from fastpurity._tables.intervals import band_table
from fastpurity._tables.tabulated_purity import PurityLaw
from fastpurity_kernels.pipeline.plan import BY_TABLE


class Density(NamedTuple):
    """exp(log_constant) Π λ^wall_power Π |λ - λ'|^repulsion / (λ + λ')^sum_power."""

    log_constant: float
    wall_power: float = 0.0
    repulsion: float = 0.0
    sum_power: float = 0.0

    def log_at(self, spectra: Floats) -> Floats:
        """Of descending rows."""
        from scipy.special import xlogy

        total = self.log_constant + xlogy(self.wall_power, spectra).sum(axis=-1)
        with np.errstate(invalid="ignore"):
            for distance in range(1, spectra.shape[-1] if self.repulsion else 0):
                upper, lower = spectra[..., :-distance], spectra[..., distance:]
                total += xlogy(self.repulsion, upper - lower).sum(axis=-1)
                if self.sum_power:
                    total -= xlogy(self.sum_power, upper + lower).sum(axis=-1)
        return np.where(np.isnan(total), -np.inf, total)


@dataclass(frozen=True)
class SpectrumLaw(ABC):
    """The law of the `rank` eigenvalues that are not zero. Eigenvectors are always Haar."""

    rank: int
    #: Whether one source serves every purity, so that none is refused and all are exact.
    one_route: ClassVar[bool] = False
    #: Whether its sources give the eigenvalues of its states.
    has_spectra: ClassVar[bool] = True

    @abstractmethod
    def unconstrained(self, dim: int) -> Source:
        """A source for states of dimension `dim`, which is at least `rank`."""

    @abstractmethod
    def at_purity(self, dim: int, low: float, high: float) -> Source:
        """A source that reads its purities, which lie from `low` to `high`, from the plan."""

    @abstractmethod
    def density(self) -> Density:
        """The joint density of the unordered eigenvalues."""

    def check_purities(self, lows: Floats, highs: Floats) -> None:  # noqa: B027
        """Raise unless `at_purity` serves every purity in each of these ranges."""

    def check_band(self, low: float, high: float) -> None:  # noqa: B027
        """Raise unless `in_band` serves this band."""

    def is_exact(self, lows: Floats, highs: Floats) -> bool:
        """Whether it serves them without a Markov chain."""
        return True

    def band_law(self, low: float, high: float) -> PurityLaw | None:
        """A law that is the purity's within this band, if one is known."""
        return self.purity_law()

    def in_band(self, dim: int, low: float, high: float) -> Source:
        """A source conditioned on the band whose ends are in the plan."""
        law = self.band_law(low, high)
        assert law is not None, "an ensemble without the law supplies its own source"
        table = band_table(law, low, high)
        return self.at_purity(dim, low, high).with_settings(purities=BY_TABLE, band=table)

    def of_stream_1(self) -> "SpectrumLaw":
        """This law as stream version 1 drew it."""
        return self

    def _refusal(self) -> ValueError:
        name = type(self).__name__
        return ValueError(f"the purity distribution is not supported for the {name} ensemble")

    def purity_law(self) -> PurityLaw:
        raise self._refusal()

    def purity_moment(self, order: int) -> Fraction:
        raise self._refusal()
