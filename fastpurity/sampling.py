"""The functions that return random states, spectra and unitaries."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fastpurity._checks import arguments, output
from fastpurity._checks.purities import Purity, checked_purities, snapped
from fastpurity._checks.types import AnyArray, Dim, Seed, Size
from fastpurity._engine import driver, plans
from fastpurity._engine.unit_cube import UnitCube
from fastpurity._ensembles.base import Route, Stage
from fastpurity._ensembles.spec import EnsembleLike, checked_spec
from fastpurity_kernels.pipeline.plan import Plan

_LARGEST_CHANNEL, _LARGEST_LANE_CHANNEL = 2**24, 2**14  # In entries.
_LARGEST_HURWITZ_DIM = 1024  # At 4096, one unitary would take minutes and gigabytes.


@functools.lru_cache(maxsize=64, typed=True)
def _remembered_flat_plan(
    dim: Dim, rank: int | None, real: bool, dtype: DTypeLike | None
) -> tuple[Plan, np.dtype[Any]] | None:
    """The plan and dtype for a small flat state. Finding them takes longer than drawing it."""
    spec = checked_spec(dim, 1.0, "flat", rank, real)
    dtypes = output.matrix_dtypes(dtype, spec.real)
    small = spec.dim <= plans.LARGEST_REMEMBERED_DIM
    return (plans.job(spec, "states", plans.NO_KEY, 1).plan, dtypes[0]) if small else None


def _one_flat_state(
    dim: Any, purity: float, rank: int | None, real: bool, dtype: Any, rng: Seed
) -> AnyArray | None:
    """A fast path for one state a call. It returns None if its plan cannot be remembered."""
    safe = arguments.are_safe_keys(dim, rank, real, dtype)
    if (known := _remembered_flat_plan(dim, rank, real, dtype) if safe else None) is None:
        return None
    plan, row = known[0], np.empty((1, 1))
    row[0, 0] = snapped(float(purity), plan.rank)
    plan = driver.with_key_and_row(plan, plans.draw_key(arguments.random_bits(rng)), row)
    return driver.fill_one(plan, np.empty((plan.dim, plan.dim), known[1]))


def random_states(
    dim: Dim,
    purity: Purity = None,
    size: Size = None,
    *,
    ensemble: EnsembleLike = "flat",
    rank: int | None = None,
    real: bool = False,
    dtype: DTypeLike | None = None,
    rng: Seed = None,
    out: AnyArray | None = None,
    workers: int | None = None,
) -> AnyArray:
    """Draw random density matrices.

    Sample i depends on the seed, on i and on the law alone.

    Parameters
    ----------
    dim : int or sequence of int
        From 1 to 4096, or subsystem sizes with such a product.
    purity : float, array, Between, Uniform or None
        Tr ρ², from 1/dim to 1. An array broadcasts against `size`. None leaves it free.
    size : int, tuple or None
        The batch shape. None gives no batch axis, and 1e6 is accepted.
    ensemble : "flat", "hilbert-schmidt", "bures" or Induced
        The law of the eigenvalues. "flat" is uniform on the simplex.
    rank : int, optional
        The number of eigenvalues that may differ from zero. "hilbert-schmidt" then means
        ``Induced(rank)``, as in QuTiP. The Hilbert-Schmidt measure on the complex states of that
        rank is ``Induced(2 * dim - rank)``.
    real : bool
        Draw real symmetric states.
    dtype : dtype, optional
        complex128 or complex64; float64 or float32 if `real`.
    rng : optional
        Whatever `numpy.random.default_rng` takes. A Generator is advanced.
    out : ndarray, optional
        A C-contiguous array to fill and return. It can stand in for `size` and `dtype`.
    workers : int, optional
        Threads to use. None follows Numba's thread count.

    Returns
    -------
    ndarray of shape ``(*size, dim, dim)``

    Examples
    --------
    >>> rho = fp.random_states(4, 0.99, 1000, rng=1)
    >>> rho.shape
    (1000, 4, 4)
    >>> round(float(np.trace(rho[0] @ rho[0]).real), 12)
    0.99
    """
    single = size is None and out is None and workers is None
    if single and isinstance(purity, float) and type(ensemble) is str and ensemble == "flat":
        state = _one_flat_state(dim, purity, rank, real, dtype, rng)
        if state is not None:
            return state
    spec = checked_spec(dim, purity, ensemble, rank, real)
    bits, workers = arguments.random_bits(rng), arguments.workers(workers)
    dtypes = output.matrix_dtypes(dtype, spec.real)
    out = output.prepare(out, size, (spec.dim, spec.dim), dtypes, spec.parameter)
    job = plans.job(spec, "states", plans.draw_key(bits), out.size // spec.dim**2)
    return job.fill(out, workers)


def random_spectra(
    dim: Dim,
    purity: Purity = None,
    size: Size = None,
    *,
    ensemble: EnsembleLike = "flat",
    rank: int | None = None,
    real: bool = False,
    rng: Seed = None,
    out: AnyArray | None = None,
    workers: int | None = None,
) -> AnyArray:
    """Draw the descending eigenvalues of `random_states`. The same seed gives the same ones.

    Parameters
    ----------
    dim, purity, size, ensemble, rank, real, rng, out, workers
        As in `random_states`.

    Returns
    -------
    ndarray of float64, of shape ``(*size, dim)``

    Examples
    --------
    >>> fp.random_spectra(2, 0.82)
    array([0.9, 0.1])
    """
    spec = checked_spec(dim, purity, ensemble, rank, real)
    bits, workers = arguments.random_bits(rng), arguments.workers(workers)
    out = output.prepare(out, size, (spec.dim,), output.DOUBLE_ONLY, spec.parameter)
    return plans.job(spec, "spectra", plans.draw_key(bits)).fill(out, workers)


def random_unitaries(
    dim: Dim,
    size: Size = None,
    *,
    method: str = "qr",
    real: bool = False,
    dtype: DTypeLike | None = None,
    rng: Seed = None,
    out: AnyArray | None = None,
    workers: int | None = None,
) -> AnyArray:
    """Draw Haar-random unitaries, or orthogonal matrices if `real`.

    Parameters
    ----------
    dim, size, real, dtype, rng, out, workers
        As in `random_states`.
    method : "qr" or "hurwitz"
        "hurwitz" multiplies plane rotations. It has the same law, is slower, and stops at
        dimension 1024.

    Returns
    -------
    ndarray of shape ``(*size, dim, dim)``

    Examples
    --------
    >>> u = fp.random_unitaries(3, rng=1)
    >>> np.allclose(u @ u.conj().T, np.eye(3))
    True
    """
    dim, real = arguments.dimension(dim), arguments.flag("real", real)
    if not isinstance(method, str) or method.lower() not in ("qr", "hurwitz"):
        raise ValueError(f"method must be 'qr' or 'hurwitz', not {arguments.shown(method)}")
    if method.lower() == "hurwitz" and dim > _LARGEST_HURWITZ_DIM:
        raise ValueError(f"'hurwitz' is supported up to dimension {_LARGEST_HURWITZ_DIM}; use 'qr'")
    bits, workers = arguments.random_bits(rng), arguments.workers(workers)
    out = output.prepare(out, size, (dim, dim), output.matrix_dtypes(dtype, real))
    few = plans.are_few(dim, out.size // dim**2)
    rotation = plans.rotation("unitaries", dim, real, few, method.lower())
    job = plans.without_spectra(dim, real, dim, rotation, 2)
    return job.ready(plans.draw_key(bits)).fill(out, workers)


def random_channels(
    dim: Dim, size: Size = None, *, kraus_rank: int | None = None, rng: Seed = None
) -> AnyArray:
    """Random quantum channels, whose Kraus operators are the blocks of a Haar isometry.

    Parameters
    ----------
    dim, size, rng
        As in `random_states`.
    kraus_rank : int, optional
        How many operators each has. The default, ``dim**2``, is uniform on all channels, and 1
        gives unitaries. A channel may have 2**24 entries.

    Returns
    -------
    ndarray of shape ``(*size, kraus_rank, dim, dim)``
        For `measures.apply_channel`.

    Examples
    --------
    >>> kraus = fp.random_channels(2, rng=1)
    >>> np.allclose(sum(k.conj().T @ k for k in kraus), np.eye(2))
    True
    """
    dim, bits = arguments.dimension(dim), arguments.random_bits(rng)
    rank = dim * dim if kraus_rank is None else arguments.integer("kraus_rank", kraus_rank, 1)
    entries, most = rank * dim * dim, _LARGEST_CHANNEL // dim**2
    if rank > most:
        raise ValueError(f"kraus_rank must be at most {most} in dimension {dim}, not {rank}")
    out = output.prepare(None, size, (rank, dim, dim), output.matrix_dtypes(None, False))
    module = "isometries" if entries <= _LARGEST_LANE_CHANNEL else "householder_lapack"
    stage = Stage(f"rotations.{module}.complex_isometries", entries * (8 + dim))
    job = plans.without_spectra(dim, False, rank, stage, 3)
    return job.ready(plans.draw_key(bits)).fill(out, None)


def random_kets(
    dim: Dim,
    size: Size = None,
    *,
    real: bool = False,
    dtype: DTypeLike | None = None,
    rng: Seed = None,
    out: AnyArray | None = None,
    workers: int | None = None,
) -> AnyArray:
    """Draw Haar-random pure states as unit vectors.

    Parameters
    ----------
    dim, size, real, dtype, rng, out, workers
        As in `random_states`.

    Returns
    -------
    ndarray of shape ``(*size, dim)``

    Examples
    --------
    >>> np.linalg.norm(fp.random_kets((2, 2), 3, rng=1), axis=-1)
    array([1., 1., 1.])
    """
    dim, real = arguments.dimension(dim), arguments.flag("real", real)
    bits, workers = arguments.random_bits(rng), arguments.workers(workers)
    out = output.prepare(out, size, (dim,), output.matrix_dtypes(dtype, real))
    stage = Stage(f"rotations.kets.{'real' if real else 'complex'}_kets", 5 + 5 * dim)
    job = plans.without_spectra(dim, real, dim, stage, 1)
    return job.ready(plans.draw_key(bits)).fill(out, workers)


def random_isospectral(
    spectrum: ArrayLike,
    size: Size = None,
    *,
    real: bool = False,
    dtype: DTypeLike | None = None,
    rng: Seed = None,
    out: AnyArray | None = None,
    workers: int | None = None,
) -> AnyArray:
    """Draw U diag(spectrum) U† with U Haar-random.

    Parameters
    ----------
    spectrum : array_like of shape ``(..., dim)``
        A probability vector in any order, or a batch of them that broadcasts against `size`.
    size, real, dtype, rng, out, workers
        As in `random_states`.

    Returns
    -------
    ndarray of shape ``(*size, dim, dim)``

    Examples
    --------
    >>> np.linalg.eigvalsh(fp.random_isospectral([0.9, 0.1], rng=1))
    array([0.1, 0.9])
    """
    spectra, real = arguments.spectra("spectrum", spectrum), arguments.flag("real", real)
    bits, workers = arguments.random_bits(rng), arguments.workers(workers)
    dim, dtypes = spectra.shape[-1], output.matrix_dtypes(dtype, real)
    out = output.prepare(out, size, (dim, dim), dtypes, ("spectrum", spectra.shape[:-1]))
    route = Route((Stage("spectra.given.copy_spectra", dim),), dim)
    rotation = plans.rotation("states", dim, real, plans.are_few(dim, out.size // dim**2))
    job = plans.build(dim, real, route, rotation, 2)
    return job.ready(plans.draw_key(bits), spectra).fill(out, workers)


def from_uniforms(dim: Dim, purity: ArrayLike, u: ArrayLike) -> AnyArray:
    """Flat states as a smooth function of points in the unit cube. Uniform ones give the flat law.

    The first 2N - 2 coordinates fix the eigenvector of the largest eigenvalue, the next N - 2 fix
    the spectrum as in `chamber.from_uniforms`, and the rest fix the other eigenvectors.

    Parameters
    ----------
    dim : int or sequence of int
        The dimension N, from 2 to 256, or subsystem sizes with that product.
    purity : float or array_like
        From 1/N to 1. It broadcasts against the leading axes of `u`.
    u : array_like of shape ``(..., N² - 2)``
        From 0 to 1, both included.

    Returns
    -------
    ndarray of complex128, of shape ``(..., N, N)``

    Examples
    --------
    >>> rho = fp.from_uniforms(2, 0.82, [1, 0])
    >>> rho.real.round(12) + 0
    array([[0.9, 0. ],
           [0. , 0.1]])
    """
    dim = arguments.integer("dim", arguments.dimension(dim, low=2), 2, plans.LARGEST_LANE_ROTATION)
    purities, points = checked_purities(purity, dim), arguments.within("u", u, 0, 1)
    if points.shape[-1:] != (dim * dim - 2,):
        raise ValueError(f"u must have a last axis of {dim * dim - 2}, not shape {points.shape}")
    try:
        batch = np.broadcast_shapes(purities.shape, points.shape[:-1])
    except ValueError:
        shapes = f"{purities.shape} does not against {points.shape[:-1]}"
        raise ValueError(f"purity must broadcast against the leading axes of u; {shapes}") from None
    out = output.allocate((*batch, dim, dim), np.dtype(complex))
    UnitCube(checked_spec(dim, 1.0)).fill_batch(purities, points, out, 2)
    return out
