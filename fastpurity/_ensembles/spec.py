"""The checked description of a law of states, and the job that follows from it."""

import functools
from typing import NamedTuple

import numpy as np

from fastpurity import _ensembles
from fastpurity._checks import arguments
from fastpurity._checks.purities import (
    Between,
    CheckedPurity,
    Interval,
    Purity,
    checked_purity,
    purity_ranges,
)
from fastpurity._checks.types import AnyArray, Dim
from fastpurity._engine import plans
from fastpurity._engine.plans import Job, Source
from fastpurity._ensembles import Ensemble
from fastpurity._ensembles.base import SpectrumLaw
from fastpurity._version import STREAM_VERSION
from fastpurity_kernels.pipeline.plan import EVENLY

# Planning costs more than one small state. A larger job would keep large tables alive.
LARGEST_REMEMBERED_DIM = 64


class Law(NamedTuple):
    dim: int
    purity: CheckedPurity
    ensemble: Ensemble
    rank: int
    real: bool
    spectra: SpectrumLaw
    dims: tuple[int, ...] | None = None  # Subsystem sizes, which change only separable states.
    stream_version: int = STREAM_VERSION

    @property
    def parameter(self) -> tuple[str, tuple[int, ...]]:
        """The name and shape of what broadcasts against `size`."""
        return "purity", self.purity.shape if isinstance(self.purity, np.ndarray) else ()

    @property
    def exact(self) -> bool:
        purity = self.purity
        if purity is None or self.spectra.one_route:
            return True
        if isinstance(purity, Between) and not self.spectra.band_law(purity.low, purity.high):
            return False
        return self.spectra.is_exact(*purity_ranges(purity))

    @property
    def draws_states_whole(self) -> bool:
        """Whether its states come without a spectrum and a rotation."""
        return self.purity is None and self.spectra.unconstrained(self.dim).states is not None

    def of_stream_1(self) -> "Law":
        return self._replace(spectra=self.spectra.of_stream_1(), stream_version=1)

    def job(self, kind: str, key: AnyArray) -> Job:
        """The job that draws "states" or "spectra". Builds any tables that are not yet cached."""
        dim, purity, _, _, real, spectra, _, _ = self
        make = _remembered_job if dim <= LARGEST_REMEMBERED_DIM else _new_job
        if purity is None:
            return make(kind, dim, real, spectra, None).ready(key)
        if isinstance(purity, Interval):
            ends = np.array([purity.low, purity.high])
            return make(kind, dim, real, spectra, purity).ready(key, ends)
        if isinstance(purity, float):
            span, given = (purity, purity), np.array((purity,))
        else:
            span, given = (purity.min(initial=1.0), purity.max(initial=0.0)), purity[..., None]
        return make(kind, dim, real, spectra, () if spectra.one_route else span).ready(key, given)


def source_of(
    dim: int, spectra: SpectrumLaw, purities: Interval | tuple[float, ...] | None
) -> Source:
    if purities is None:
        return spectra.unconstrained(dim)
    if isinstance(purities, Between):
        return spectra.in_band(dim, purities.low, purities.high)
    if isinstance(purities, Interval):
        return spectra.at_purity(dim, purities.low, purities.high).with_settings(purities=EVENLY)
    return spectra.at_purity(dim, *(purities or (0.0, 1.0)))


def _new_job(
    kind: str,
    dim: int,
    real: bool,
    spectra: SpectrumLaw,
    purities: Interval | tuple[float, ...] | None,
) -> Job:
    if kind == "spectra" and not spectra.has_spectra:
        raise ValueError(
            "spectra are not supported for the separable ensemble; draw states, and take their "
            "eigenvalues with fastpurity.linalg.eigvalsh"
        )
    source = source_of(dim, spectra, purities)
    if kind == "spectra":
        return plans.build(dim, real, source, plans.spectra_output(dim))
    return plans.build(dim, real, source, source.states or plans.rotation("states", dim, real))


_remembered_job = functools.lru_cache(maxsize=64)(_new_job)
_spectrum_law = functools.lru_cache(maxsize=64)(_ensembles.spectrum_law)


def checked_law(dim: Dim, purity: Purity, ensemble: Ensemble, rank: int | None, real: bool) -> Law:
    size, dims = arguments.dimension_and_parts(dim)
    real = arguments.flag("real", real)
    rank = size if rank is None else arguments.integer("rank", rank, 1, size)
    ensemble = _ensembles.canonical(ensemble)
    spectra = _spectrum_law(ensemble, size, dims, rank, real)
    checked = checked_purity(purity, spectra.rank)
    if checked is not None and not spectra.one_route:
        spectra.check_purities(*purity_ranges(checked))
        if isinstance(checked, Between):
            spectra.check_band(checked.low, checked.high)
    return Law(size, checked, ensemble, rank, real, spectra, dims)
