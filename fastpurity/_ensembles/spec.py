"""The spec: the checked arguments that fix the distribution of the states."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.purities import (
    Between,
    CheckedPurity,
    Purity,
    checked_purity,
    purity_ranges,
)
from fastpurity._checks.types import Dim
from fastpurity._ensembles.base import Ensemble, InvariantEnsemble
from fastpurity._ensembles.bures import bures
from fastpurity._ensembles.flat import Flat
from fastpurity._ensembles.induced import Induced, hilbert_schmidt, induced
from fastpurity._ensembles.separable import Separable, separable
from fastpurity._version import STREAM_VERSION

EnsembleLike: TypeAlias = str | Induced | Separable

#: For each name of an invariant ensemble, the function that builds it from (dim, rank, real).
_BY_NAME: dict[str, Callable[[int, int, bool], Ensemble]] = {
    "flat": lambda dim, rank, real: Flat(rank),
    "hilbert-schmidt": hilbert_schmidt,
    "bures": bures,
}
_NAMES = (*_BY_NAME, "separable")


class Spec(NamedTuple):
    dim: int
    purity: CheckedPurity
    ensemble_argument: EnsembleLike
    rank_argument: int  # `ensemble.rank` is lower for an `Induced` with a small ancilla.
    real: bool
    ensemble: Ensemble
    dims: tuple[int, ...] | None = None  # The subsystem sizes, if they were given.
    stream_version: int = STREAM_VERSION

    @property
    def parameter(self) -> tuple[str, tuple[int, ...]]:
        """The name and shape of the argument that broadcasts against `size`."""
        return "purity", self.purity.shape if isinstance(self.purity, np.ndarray) else ()

    @property
    def is_pure(self) -> bool:
        """Whether the purity is the number 1 in an invariant ensemble, which gives Haar kets."""
        return type(self.purity) is float and self.purity == 1 and self.ensemble.has_spectra

    @property
    def columns(self) -> int:
        """The number of columns of a factor, which is the rank that the states really have."""
        return 1 if self.is_pure else self.ensemble.rank

    @property
    def exact(self) -> bool:
        """Whether no sample comes from a Markov chain."""
        purity, ensemble = self.purity, self.ensemble
        if purity is None or ensemble.serves_every_purity:
            return True
        if isinstance(purity, Between) and not ensemble.purity_in_interval(purity.low, purity.high):
            return False
        return ensemble.is_exact(*purity_ranges(purity))

    def invariant_ensemble(self) -> InvariantEnsemble:
        """The ensemble, for a use that needs its spectra. Raises if it has none."""
        if not self.ensemble.has_spectra:
            raise ValueError(
                "spectra are not supported for the separable ensemble; draw states, and compute "
                "their eigenvalues with fastpurity.linalg.eigvalsh"
            )
        return cast("InvariantEnsemble", self.ensemble)


def _canonical(ensemble: Any) -> EnsembleLike:
    if isinstance(ensemble, str):
        name = "hilbert-schmidt" if ensemble.lower() == "hs" else ensemble.lower()
        if name in _NAMES:
            return name
    elif isinstance(ensemble, Induced | Separable):
        return ensemble
    error = ValueError if isinstance(ensemble, str) else TypeError
    allowed = ", ".join([*map(repr, _NAMES), "Induced(ancilla)"])
    raise error(f"ensemble must be {allowed} or Separable(terms), not {arguments.shown(ensemble)}")


def _is_separable(argument: EnsembleLike) -> bool:
    return isinstance(argument, Separable) or argument == "separable"


@functools.lru_cache(maxsize=64)
def _ensemble(
    argument: EnsembleLike, dim: int, dims: tuple[int, ...] | None, rank: int, real: bool
) -> Ensemble:
    if _is_separable(argument):
        return separable(getattr(argument, "terms", None), dim, dims, rank, real)
    if isinstance(argument, Induced):
        return induced(argument.ancilla, dim, rank, real)
    return _BY_NAME[str(argument)](dim, rank, real)


def checked_spec(
    dim: Dim,
    purity: Purity,
    ensemble: EnsembleLike = "flat",
    rank: int | None = None,
    real: bool = False,
    for_factors: bool = False,
) -> Spec:
    largest = arguments.MAX_VECTOR_DIM if for_factors else arguments.MAX_DIM
    dim, dims = arguments.dimension_and_dims(dim, 1, largest)
    real = arguments.flag("real", real)
    rank = dim if rank is None else arguments.integer("rank", rank, 1, dim)
    argument = _canonical(ensemble)
    if for_factors and _is_separable(argument):
        raise ValueError(
            "factors are not supported for the separable ensemble; draw its states with "
            "random_states"
        )
    chosen = _ensemble(argument, dim, dims, rank, real)
    checked = checked_purity(purity, chosen.rank)
    spec = Spec(dim, checked, argument, rank, real, chosen, dims)
    if dim > arguments.MAX_DIM:
        _check_large_factors(spec)
    if checked is not None and not chosen.serves_every_purity and not spec.is_pure:
        chosen.check_purities(*purity_ranges(checked))
        if isinstance(checked, Between):
            chosen.check_interval(checked.low, checked.high)
    return spec


def _check_large_factors(spec: Spec) -> None:
    if spec.columns > arguments.MAX_DIM:
        raise ValueError(
            f"the rank of a factor must be at most {arguments.MAX_DIM}, not {spec.columns}; pass "
            "a lower `rank`, which is the dimension by default, or `purity=1` for pure states"
        )
    if spec.purity is None:
        spec.ensemble.check_unconstrained(spec.dim)
