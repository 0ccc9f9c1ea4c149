"""From a spec to the plan that the kernels read."""

import functools
import os
from collections.abc import Collection
from typing import TypeAlias

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.purities import Between, Interval
from fastpurity._checks.types import AnyArray
from fastpurity._engine.driver import Job
from fastpurity._ensembles.base import Ensemble, Route, Stage
from fastpurity._ensembles.flat import PURE
from fastpurity._ensembles.spec import Spec
from fastpurity_kernels.pipeline import stages
from fastpurity_kernels.pipeline.plan import EVENLY, Plan
from fastpurity_kernels.rotations.householder import CACHED_SIZE
from fastpurity_kernels.simd.lane_types import WIDTH
from fastpurity_kernels.spectra.purity_odds import END_TOLERANCE

#: What a route must know of the purity: an interval, the range of given purities, or None.
_Purities: TypeAlias = Interval | tuple[float, float] | None

#: Above this, a block of matrices falls out of cache, and samples are rotated one at a time.
#: Their random numbers differ, so this choice must depend on the dimension alone.
LARGEST_LANE_ROTATION = 256
# Planning costs more than one small state. Remembering a higher rank would keep large tables alive.
_LARGEST_REMEMBERED_RANK = 64
_WORDS = np.dtype(np.uint64)
NO_KEY, _NO_TABLE = frozen(np.zeros(4, _WORDS)), frozen(np.zeros(0))
_NO_ARRAYS = NO_KEY, frozen(np.zeros((1, 1))), _NO_TABLE, _NO_TABLE


def draw_key(bits: np.random.BitGenerator | None) -> AnyArray:
    """Threefry's key. Drawing it advances the generator, so two calls differ."""
    return np.frombuffer(os.urandom(32), _WORDS) if bits is None else bits.random_raw(4)


def are_few(dim: int, count: int) -> bool:
    """Whether `count` samples are faster one at a time than in a block with idle lanes."""
    return 0 < count <= dim.bit_length() - 4  # As measured: 1 at N = 16, 2 at 32, … and 5 at 256.


def rotation(product: str, dim: int, real: bool, few: bool, method: str = "qr") -> Stage:
    """The stage that writes `product`, which is "states" of full rank or "unitaries".

    `few` comes from `are_few`. It affects only speed: both choices give a sample the same bits.
    """
    cost, is_large = 10 + dim * dim * (4 + 0.2 * dim), dim > LARGEST_LANE_ROTATION
    if is_large and product == "states":
        qr, cost = "householder_huge", cost * (0.8 if real else 0.65)
    elif is_large:
        qr = "householder_lapack"
    elif few:
        qr = "householder_single"
    else:
        qr = "householder_large" if product == "states" and dim > CACHED_SIZE else "householder"
    name = f"rotations.{qr if method == 'qr' else method}.{'real' if real else 'complex'}_{product}"
    if is_large and method == "qr":
        return Stage(name, cost, calls_blas=product == "unitaries", block=1)
    special = f"{name}_{dim}"
    return Stage(special if special in stages.NUMBERS else name, cost)


def _most_columns(dim: int) -> int:
    """The most columns of A for which A A† + λ I is faster than equation (7), or 0 if it never is.

    The two ways round differently, so this limit must depend on the dimension alone.
    """
    return max(3 * (dim - 9) // 5, 0)  # As measured: 1 at N = 11, 13 at 32, and 609 at 1024.


def _from_factors(dim: int, real: bool, columns: int, writes_states: bool) -> Stage:
    """The stage that draws factors with that many columns, and writes them or their states."""
    is_large = dim > LARGEST_LANE_ROTATION
    cost = 200 + dim * columns * (8 + 0.2 * columns)
    cost += dim * dim * (2 + 0.1 * columns) if writes_states else 0
    name = f"low_rank{'_huge' if is_large else ''}.{'real' if real else 'complex'}_samples"
    return Stage(f"rotations.{name}", cost * (0.5 if real else 1), block=1 if is_large else WIDTH)


def build(dim: int, real: bool, route: Route, output: Stage, sample_axes: int) -> Job:
    """Load the stages, and make a job that lacks only what `Job.ready` adds."""
    output_stage = stages.load(output.name)
    used = (*(() if output_stage >= stages.FIRST_STANDALONE else route.stages), output)
    for stage in used:
        stages.load(stage.name)
    # A standalone output skips the spectrum stages, but `fp.jit.fill_spectra` needs them.
    mask = sum(1 << stages.NUMBERS[stage.name] for stage in route.stages)
    plan = Plan(*_NO_ARRAYS, dim, route.rank, route.rank, 1 if real else 2, mask, output_stage)
    cost, calls_blas = sum(stage.cost for stage in used), any(stage.calls_blas for stage in used)
    block = 1 if calls_blas else output.block  # LAPACK takes one sample at a time.
    return Job(plan._replace(**route.settings), sample_axes, cost, calls_blas, block)


def _rotated(dim: int, real: bool, few: bool, route: Route, columns: Collection[int]) -> Job:
    """`build` for Haar-rotated states, whose factors may need any of these numbers of `columns`.

    Each state takes the faster of two ways by its own spectrum, whatever else is in its batch.
    """
    most = _most_columns(dim)
    low, full = [count for count in columns if count <= most], rotation("states", dim, real, few)
    if not (low and most):
        return build(dim, real, route, full, 2)
    route = route.with_settings(columns=max(*low, 1))
    stage = _from_factors(dim, real, route.settings["columns"], writes_states=True)
    if len(low) < len(columns):
        route = route.with_settings(full_rank_stage=stages.load(full.name))
        stage = stage._replace(cost=full.cost)
    return build(dim, real, route, stage, 2)


@functools.lru_cache(maxsize=64)
def without_spectra(dim: int, real: bool, rank: int, output: Stage, sample_axes: int) -> Job:
    """`build` for a stage that works alone, such as that of kets, unitaries or channels."""
    return build(dim, real, Route((), rank), output, sample_axes)


@functools.lru_cache(maxsize=64)
def isospectral(dim: int, real: bool, few: bool, columns: frozenset[int]) -> Job:
    """`_rotated` for the spectra that `Job.ready` is given."""
    route = Route((Stage("spectra.given.copy_spectra", dim),), dim)
    return _rotated(dim, real, few, route, columns)


def _new_job(
    kind: str,
    dim: int,
    real: bool,
    few: bool,
    ensemble: Ensemble,
    purities: _Purities,
    some_pure: bool = False,
) -> Job:
    if purities is None:
        route = ensemble.unconstrained(dim)
    elif isinstance(purities, Between):
        route = ensemble.in_interval(dim, purities.low, purities.high)
    elif isinstance(purities, Interval):
        route = ensemble.at_purity(dim, purities.low, purities.high)
        route = route.with_settings(purity_source=EVENLY)
    else:
        route = ensemble.at_purity(dim, *purities)
    if kind == "spectra":
        return build(dim, real, route, Stage("pipeline.output.write_spectra", dim), 1)
    if kind == "factors":
        stage = route.factors or _from_factors(dim, real, route.rank, writes_states=False)
        return build(dim, real, route.with_settings(columns=route.rank, writes_factors=1), stage, 2)
    if route.states:
        return build(dim, real, route, route.states, 2)
    return _rotated(dim, real, few, route, (route.rank, 1) if some_pure else (route.rank,))


_remembered_job = functools.lru_cache(maxsize=64)(_new_job)


def job(spec: Spec, kind: str, key: AnyArray, count: int = WIDTH) -> Job:
    """The job that draws "states", "spectra" or "factors". This builds any tables that it needs.

    The job fills an array of any length, and is tuned for `count` samples.
    """
    dim, purity, few = spec.dim, spec.purity, are_few(spec.dim, count)
    ensemble = spec.ensemble if kind == "states" else spec.invariant_ensemble()
    if purity is not None and spec.is_pure:
        ensemble, purity = PURE, None
    make = _remembered_job if ensemble.rank <= _LARGEST_REMEMBERED_RANK else _new_job
    if purity is None or isinstance(purity, Interval):
        ends = None if purity is None else np.array([purity.low, purity.high])
        return make(kind, dim, spec.real, few, ensemble, purity).ready(key, ends)
    if isinstance(purity, float):
        span, given = (purity, purity), np.array((purity,))
    else:
        span, given = (purity.min(initial=1.0), purity.max(initial=0.0)), purity[..., None]
    some_pure = 1 - span[1] <= END_TOLERANCE
    span = (0.0, 1.0) if ensemble.serves_every_purity else span  # They all share one cached job.
    return make(kind, dim, spec.real, few, ensemble, span, some_pure).ready(key, given)
