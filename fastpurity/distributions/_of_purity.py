"""The distributions of the purity, and of the radius and entropy that follow from it."""

from __future__ import annotations

from numpy.typing import ArrayLike

from fastpurity._checks import arguments
from fastpurity._checks.types import Dim, Values
from fastpurity._ensembles.spec import EnsembleLike, checked_spec
from fastpurity.distributions._scalar import Distribution
from fastpurity.distributions._variables import Purity, Radius, Renyi2, Variable


def _distribution(variable: type[Variable], dim: Dim, ensemble: EnsembleLike) -> Distribution:
    spec = checked_spec(arguments.dimension(dim, low=2), None, ensemble)
    if (chosen := spec.invariant_ensemble()).rank == 1:
        raise ValueError("Induced(1) has only pure states, so its purity has no density")
    return Distribution(chosen, variable(chosen.tabulated_purity(), spec.dim))


def purity_distribution(dim: Dim, ensemble: EnsembleLike = "flat") -> Distribution:
    """The distribution of the purity Tr ρ² of unconstrained states.

    Parameters
    ----------
    dim : int or sequence of int
        From 2 to 4096 for the flat ensemble, and up to rank 32 for the others.
    ensemble : "flat", "hilbert-schmidt" or Induced
        The law of the states, which are complex.

    Returns
    -------
    Distribution

    Examples
    --------
    >>> d = fp.purity_distribution(4)
    >>> d.mean()
    0.4
    >>> print(f"{d.sf(0.999):.5e}")
    5.00563e-10
    """
    return _distribution(Purity, dim, ensemble)


def radial_distribution(dim: Dim, ensemble: EnsembleLike = "flat") -> Distribution:
    """The distribution of the radius √(purity - 1/dim).

    Parameters
    ----------
    dim : int or sequence of int
        From 2 to 4096 for the flat ensemble, and up to rank 32 for the others.
    ensemble : "flat", "hilbert-schmidt" or Induced
        The law of the states, which are complex.

    Returns
    -------
    Distribution

    Examples
    --------
    >>> print(f"{fp.radial_distribution(2).pdf(0.3):.6f}")
    1.414214
    """
    return _distribution(Radius, dim, ensemble)


def renyi2_distribution(dim: Dim, ensemble: EnsembleLike = "flat") -> Distribution:
    """The distribution of the Rényi-2 entropy -ln(purity), in nats.

    Parameters
    ----------
    dim : int or sequence of int
        From 2 to 4096 for the flat ensemble, and up to rank 32 for the others.
    ensemble : "flat", "hilbert-schmidt" or Induced
        The law of the states, which are complex.

    Returns
    -------
    Distribution

    Examples
    --------
    >>> print(f"{fp.renyi2_distribution(4).cdf(np.log(2)):.6f}")
    0.152397
    """
    return _distribution(Renyi2, dim, ensemble)


def radial_cdf(dim: Dim, radius: ArrayLike) -> Values:
    """The paper's radial CDF: the share of flat spectra within `radius` of the centre.

    Parameters
    ----------
    dim : int or sequence of int
        The dimension N, or subsystem sizes with that product.
    radius : float or array_like
        √(purity - 1/dim).

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> print(f"{fp.radial_cdf(4, 0.25):.6f}", f"{4 * np.pi * 0.25**3:.6f}")
    0.196350 0.196350
    """
    radius = arguments.real_array("radius", radius)
    return radial_distribution(dim).cdf(radius)
