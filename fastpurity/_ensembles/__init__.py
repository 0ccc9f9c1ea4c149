"""Ensembles. Each is one module that supplies spectra; the facade treats them all alike."""

from collections.abc import Callable
from typing import Any, TypeAlias

from fastpurity._checks import arguments
from fastpurity._ensembles.base import SpectrumLaw
from fastpurity._ensembles.bures import bures
from fastpurity._ensembles.flat import Flat
from fastpurity._ensembles.induced import Induced, hilbert_schmidt, induced
from fastpurity._ensembles.separable import Separable, separable

Ensemble: TypeAlias = str | Induced | Separable

_BY_NAME: dict[str, Callable[[int, int, bool], SpectrumLaw]] = {
    "flat": lambda dim, rank, real: Flat(rank),
    "hilbert-schmidt": hilbert_schmidt,
    "bures": bures,
}
_NAMES = (*_BY_NAME, "separable")


def canonical(ensemble: Any) -> Ensemble:
    if isinstance(ensemble, Induced | Separable) or (type(ensemble) is str and ensemble in _NAMES):
        return ensemble
    if isinstance(ensemble, str):
        name = "hilbert-schmidt" if ensemble.lower() == "hs" else ensemble.lower()
        if name in _NAMES:
            return name
    error = ValueError if isinstance(ensemble, str) else TypeError
    allowed = ", ".join([*map(repr, _NAMES), "Induced(ancilla)"])
    raise error(f"ensemble must be {allowed} or Separable(terms), not {arguments.shown(ensemble)}")


def spectrum_law(
    ensemble: Ensemble, dim: int, sizes: tuple[int, ...] | None, rank: int, real: bool
) -> SpectrumLaw:
    if isinstance(ensemble, Separable) or ensemble == "separable":
        return separable(getattr(ensemble, "terms", None), dim, sizes, rank, real)
    if isinstance(ensemble, Induced):
        return induced(ensemble.ancilla, dim, rank, real)
    return _BY_NAME[ensemble](dim, rank, real)
