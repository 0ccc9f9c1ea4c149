"""Separable states at a chosen purity. Their "spectrum" is the weights of a mixture."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.arrays import frozen
from fastpurity._engine.plans import LARGEST_LANE_DIM, Source, Stage
from fastpurity._ensembles.base import SpectrumLaw
from fastpurity._ensembles.flat import Flat


@dataclass(frozen=True)
class Separable:
    """Mixtures of Haar-random product states, which are separable across every cut.

    The weights are a flat spectrum of the purity that is asked for, and a share of I/N then makes
    that the state's purity too. It is a construction, and not the flat law given separability.

    Parameters
    ----------
    terms : int
        The number of product states, from the dimension N to 4096. The name "separable" takes 2N.

    Examples
    --------
    >>> rho = fp.random_states((3, 3), 0.9, 100, ensemble=fp.Separable(20), rng=1)
    >>> bool(fp.measures.is_ppt(rho, (3, 3)).all())
    True
    """

    terms: int

    def __post_init__(self) -> None:
        terms = arguments.integer("terms", self.terms, 1, arguments.MAX_DIM)
        object.__setattr__(self, "terms", terms)


@dataclass(frozen=True)
class Mixtures(SpectrumLaw):
    """`rank` is the dimension."""

    terms: int
    sizes: tuple[int, ...]
    real: bool
    has_spectra = False

    def _mixed(self, weights: Source) -> Source:
        name = f"rotations.products.{'real' if self.real else 'complex'}_states"
        stage = Stage(name, self.terms * (3 * sum(self.sizes) + 0.15 * self.rank**2))
        sizes = frozen(np.array(self.sizes, float))
        return weights.with_settings(band=sizes)._replace(states=stage)

    def unconstrained(self, dim: int) -> Source:
        return self._mixed(Flat(self.terms).unconstrained(dim))

    def at_purity(self, dim: int, low: float, high: float) -> Source:
        return self._mixed(Flat(self.terms).at_purity(dim, low, high))

    def check_band(self, low: float, high: float) -> None:
        raise ValueError(
            "Between is not supported for the separable ensemble, which has no known density of "
            "purities; take Uniform"
        )

    def density(self) -> NoReturn:
        raise ValueError("the density of eigenvalues is not supported for the separable ensemble")


def separable(
    terms: int | None, dim: int, sizes: tuple[int, ...] | None, rank: int, real: bool
) -> Mixtures:
    if sizes is None or len(sizes) < 2:
        raise ValueError(
            f"the separable ensemble needs dims of two or more subsystems, such as (3, 3), not "
            f"{dim}; its spectra and their distributions are not supported"
        )
    if dim > LARGEST_LANE_DIM:
        raise ValueError(
            f"the separable ensemble is supported up to dimension {LARGEST_LANE_DIM}, not {dim}"
        )
    if rank != dim:
        raise ValueError(f"rank must be the dimension for the separable ensemble, not {rank}")
    if terms is not None and terms < dim:
        raise ValueError(f"terms must be at least the dimension, {dim}, not {terms}")
    return Mixtures(dim, terms or 2 * dim, sizes, real)
