"""Distributions of the purity, the radius and the Rényi-2 entropy, and of whole spectra."""

from fastpurity.distributions._of_purity import (
    purity_distribution,
    radial_cdf,
    radial_distribution,
    renyi2_distribution,
)
from fastpurity.distributions._of_spectra import eigenvalue_logpdf
from fastpurity.distributions._scalar import Distribution, TailWarning

__all__ = [
    "Distribution",
    "TailWarning",
    "eigenvalue_logpdf",
    "purity_distribution",
    "radial_cdf",
    "radial_distribution",
    "renyi2_distribution",
]
