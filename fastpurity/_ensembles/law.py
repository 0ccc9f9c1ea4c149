"""The checked description of a law of states, and the source of spectra that follows from it."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastpurity import _ensembles, _purity
from fastpurity._checks import arguments
from fastpurity._checks.types import Dim
from fastpurity._engine import plans
from fastpurity._engine.plans import Job, Source
from fastpurity._ensembles import Ensemble
from fastpurity._ensembles.base import SpectrumLaw
from fastpurity._purity import Between, CheckedPurity, Purity
from fastpurity._tables.bands import band_table
from fastpurity._tables.piecewise import NO_TABLES
from fastpurity_kernels.tables.piecewise import Tables

# Planning costs more than one small state. A larger job would keep large tables alive.
_LARGEST_REMEMBERED_DIM = 16


class Law(NamedTuple):
    dim: int
    purity: CheckedPurity
    ensemble: Ensemble
    rank: int
    real: bool
    spectra: SpectrumLaw

    @property
    def parameter(self) -> tuple[str, tuple[int, ...]]:
        """The name and shape of what broadcasts against `size`."""
        return "purity", self.purity.shape if isinstance(self.purity, np.ndarray) else ()

    @property
    def exact(self) -> bool:
        if self.purity is None:
            return True
        low, high = _purity.extremes(self.purity)
        return low == 1 or high <= self.spectra.exact_up_to()

    def band(self) -> Tables:
        """The inverse CDF of a band. Refuses a band that the ensemble cannot serve."""
        if not isinstance(self.purity, Between):
            return NO_TABLES
        return band_table(self.spectra.purity_law(), self.purity.low, self.purity.high)

    def job(self, kind: str) -> Job:
        """The job that draws "states" or "spectra", once it has a key."""
        small = self.dim <= _LARGEST_REMEMBERED_DIM and not isinstance(self.purity, np.ndarray)
        return _remembered_job(self, kind) if small else _new_job(self, kind)

    def source(self) -> Source:
        """Builds any tables that are not yet cached."""
        if self.purity is None:
            return self.spectra.unconstrained(self.dim)
        if isinstance(self.purity, Between):
            band, ends = self.band(), np.array([self.purity.low, self.purity.high])
            return self.spectra.at_purity()._replace(given=ends, band=band)
        return self.spectra.at_purity()._replace(given=np.asarray(self.purity)[..., None])


def _new_job(law: Law, kind: str) -> Job:
    source = law.source()
    if kind == "spectra":
        return plans.build(law.dim, law.real, source, plans.spectra_output(law.dim))
    output = source.states or plans.rotation("states", law.dim, law.real)
    return plans.build(law.dim, law.real, source, output)


_remembered_job: Callable[..., Job] = functools.lru_cache(maxsize=64)(_new_job)


def checked_law(dim: Dim, purity: Purity, ensemble: Ensemble, rank: int | None, real: bool) -> Law:
    dim, real = arguments.dimension(dim), arguments.flag("real", real)
    rank = dim if rank is None else arguments.integer("rank", rank, 1, dim)
    ensemble = _ensembles.canonical(ensemble)
    spectra = _ensembles.spectrum_law(ensemble, dim, rank, real)
    if purity is not None:
        spectra.check_purity()
    return Law(dim, _purity.checked(purity, spectra.rank), ensemble, rank, real, spectra)
