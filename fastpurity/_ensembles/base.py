"""What an ensemble must supply: a source of spectra, and the law of their purity."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction

from fastpurity._engine.plans import Source
from fastpurity._tables.purity_law import PurityLaw


@dataclass(frozen=True)
class SpectrumLaw(ABC):
    """The law of the `rank` eigenvalues that are not zero. Eigenvectors are always Haar.

    Only `unconstrained` is required. The rest refuse unless an ensemble builds them.
    """

    rank: int

    @abstractmethod
    def unconstrained(self, dim: int) -> Source:
        """A source for states of dimension `dim`, which is at least `rank`."""

    def _refusal(self, what: str) -> ValueError:
        return ValueError(f"{what} is not supported for the {type(self).__name__} ensemble")

    def check_purity(self) -> None:
        """Raise unless this law can be conditioned on a purity."""
        raise self._refusal("a chosen purity")

    def at_purity(self) -> Source:
        """A source that reads its purities from the plan."""
        raise self._refusal("a chosen purity")

    def exact_up_to(self) -> float:
        """The highest purity that `at_purity` serves without a Markov chain."""
        return 1.0

    def purity_law(self) -> PurityLaw:
        raise self._refusal("the purity distribution")

    def purity_moment(self, order: int) -> Fraction:
        raise self._refusal("the purity distribution")

    def log_density_terms(self) -> tuple[float, float, float]:
        """(c, a, b) such that the joint density is exp(c) Π λ_i^a Π |λ_i - λ_j|^b."""
        raise self._refusal("the joint eigenvalue density")
