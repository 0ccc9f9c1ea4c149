"""Functions that return random states, spectra, unitaries and channels."""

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
from fastpurity._ensembles.base import Stage
from fastpurity._ensembles.spec import EnsembleLike, checked_spec
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.spectra.purity_odds import END_TOLERANCE

_LARGEST_CHANNEL, _LARGEST_LANE_CHANNEL = 2**24, 2**14  # In entries.
_LARGEST_HURWITZ_DIM = 1024  # At 4096, one unitary would take minutes and gigabytes.
_DRAW_LESS = "draw fewer or smaller samples at a time, or pass a memory map as `out`"
_LARGEST_QUICK_DIM = 64  # Above this, a draw takes far longer than the checks of its arguments.


@functools.lru_cache(maxsize=64, typed=True)
def _remembered_flat_plan(
    dim: Dim, rank: int | None, real: bool, dtype: DTypeLike | None, is_pure: bool
) -> tuple[Plan, int, np.dtype[Any]] | None:
    """The plan, rank and dtype of a small flat state, cached since they cost more than the draw."""
    spec = checked_spec(dim, 1.0, "flat", rank, real)
    dtypes, rank = output.matrix_dtypes(dtype, spec.real), spec.ensemble.rank
    if spec.dim > _LARGEST_QUICK_DIM:
        return None
    # Every purity below 1 has the same plan, so any one of them will do.
    spec = spec if is_pure else spec._replace(purity=1 / rank)
    return plans.job(spec, "states", plans.NO_KEY, 1).plan, rank, dtypes[0]


def _one_flat_state(
    dim: Any, purity: float, rank: int | None, real: bool, dtype: Any, rng: Seed
) -> AnyArray | None:
    """A fast path for a call that draws one state. Returns None if the plan cannot be cached."""
    if not arguments.are_safe_keys(dim, rank, real, dtype):
        return None
    known = _remembered_flat_plan(dim, rank, real, dtype, 1 - purity <= END_TOLERANCE)
    if known is None:
        return None
    (plan, rank, dtype), row = known, np.empty((1, 1))
    row[0, 0] = snapped(float(purity), rank)
    plan = driver.with_key_and_row(plan, plans.draw_key(arguments.random_bits(rng)), row)
    return driver.fill_one(plan, np.empty((plan.dim, plan.dim), dtype))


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
    """Draw random density matrices, at a chosen purity or with the purity unconstrained.

    The default ensemble, "flat", has eigenvalues that are uniform on the probability simplex. It
    differs from the Hilbert-Schmidt (Ginibre) ensemble that ``qutip.rand_dm`` draws from. To get
    that ensemble, call ``random_states(dim, ensemble="hs")``.

    Parameters
    ----------
    dim : int or sequence of int
        The dimension of the Hilbert space, from 1 to 4096, or the dimensions of the subsystems,
        such as ``(2, 3)``, whose product must be in that range. For larger states of low rank, use
        `random_factors`.
    purity : float, array_like, Between, Uniform or None, optional
        The purity Tr ρ², from 1/r to 1 for states of rank r (by default, r is the dimension). A
        value that is outside this range only by rounding error is clipped to it.

        - None (the default) leaves the purity unconstrained.
        - A number conditions the ensemble on exactly that purity.
        - An array, list or tuple holds one purity for each state, and is broadcast to `size`.
        - ``Between(low, high)`` conditions the ensemble on that purity interval, however
          improbable it is. The purities follow the ensemble's own density within the interval.
        - ``Uniform(low, high)`` draws the purity of each state uniformly from that interval.
    size : int, tuple of int or None, optional
        The number of states, or the shape of the batch. A whole number may be written as a float,
        such as 1e6. None (the default) returns a single matrix, unless `out` or an array of
        purities sets the shape of the batch.
    ensemble : str, Induced or Separable, optional
        The distribution of the states. Names are not case-sensitive. In every ensemble but the
        separable one, a state is U diag(λ) U† with a Haar-random unitary U.

        - "flat" (the default): the eigenvalues λ are uniform on the probability simplex.
        - "hilbert-schmidt" or "hs": the Hilbert-Schmidt measure, G G† / Tr(G G†) for a square
          Ginibre (Gaussian) matrix G.
        - ``Induced(K)``: the induced measure, in which G has K columns, for K from 1 to 2**20.
          This is a Haar-random pure state with an ancilla of dimension K traced out.
        - "bures": the Bures measure.
        - "separable" or ``Separable(K)``: mixtures of K Haar-random product states, for K from
          the dimension to 4096. The name alone sets K to twice the dimension. `dim` must list two
          or more subsystems, with a product of at most 256. `Between` and a lower `rank` are not
          supported.
    rank : int, optional
        The number of eigenvalues that may be non-zero, from 1 to the dimension (the default). A
        rank r below the dimension N has the following meaning in each ensemble.

        - "flat": r eigenvalues are uniform on their simplex, and the others are zero.
        - "hilbert-schmidt": the ensemble is ``Induced(r)``, as in QuTiP and Qiskit. For the
          Hilbert-Schmidt measure on the complex states of rank r, pass
          ``ensemble=Induced(2 * N - r)`` together with ``rank=r``.
        - ``Induced(K)``: the non-zero eigenvalues are those for a G of shape (r, K), and r must
          be at most K. Without `rank`, the states have rank min(N, K).
        - "bures": complex states are proportional to (1 + U) G G† (1 + U)† for a G of shape
          (N, r), as in Qiskit.
    real : bool, optional
        If True, draw real symmetric states, whose eigenvectors or product states are real.
    dtype : dtype, optional
        complex128 (the default) or complex64; if `real` is True, float64 (the default) or float32.
        A single-precision result is the double-precision result, rounded.
    rng : None, int, SeedSequence, BitGenerator or Generator, optional
        The seed: anything that `numpy.random.default_rng` accepts. None (the default) takes a
        fresh seed from the operating system. A Generator is advanced, so successive calls with it
        return independent states.
    out : ndarray, optional
        A writable, C-contiguous array or memory map to fill and return. Its shape and dtype are
        used if `size` and `dtype` are omitted, and must agree with them otherwise.
    workers : int, optional
        The maximum number of threads, at least 1. The default is ``numba.get_num_threads()``,
        within any CPU quota. No more than ``NUMBA_NUM_THREADS`` threads are ever used.

    Returns
    -------
    ndarray of shape ``(*size, dim, dim)``
        The density matrices. In double precision, the trace and the purity are accurate to 1e-13.

    Raises
    ------
    ValueError
        If an argument is out of range, or the ensemble does not support the request (see Notes).
    TypeError
        If an argument has the wrong type.
    MemoryError
        If the result does not fit in memory. `Sampler.batches` and `save` can stream it instead.

    Notes
    -----
    Results are reproducible: state i depends only on the seed, on i, and on the arguments that
    define the distribution. It does not depend on `size`, `workers` or `out`. Two calls with the
    same integer seed use the same random numbers, even at different purities.

    The flat and separable ensembles, and every ensemble with unconstrained purity, are sampled
    exactly. At a chosen purity, the other ensembles may need Markov chain Monte Carlo (MCMC), with
    an independent chain for each state. The purity is then still exact, but the distribution is
    approximate. `Sampler.exact` tells which case applies.

    The flat ensemble supports every purity in every dimension. The other ensembles have limits,
    except at purity 1:

    - Hilbert-Schmidt and induced: let n and k be the smaller and the larger side of G. A chosen
      purity needs k ≤ 4096. Every purity and interval is supported for n ≤ 64. For n ≤ 1024, a
      fixed or `Uniform` purity may be twice the typical purity (n + k)/(nk + 1) or more, and
      Hilbert-Schmidt states also support any purity or interval up to 1/(n - 1).
    - Bures: a chosen purity needs full rank and a dimension of at most 32. A fixed or `Uniform`
      purity is also supported at rank 1 or 2.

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


def random_factors(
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
    """Draw factors A of random density matrices ρ = A A†, without building the matrices.

    With the same arguments and seed, A A† is the state that `random_states` returns, to rounding
    error. A factor of rank r has only N r entries, so the dimension N can be far larger. It is also
    a purification: with ``B = A.reshape(d, -1)``, the reduced state of the leading subsystems of
    dimension d is B B†.

    Parameters
    ----------
    dim : int or sequence of int
        The dimension N, from 1 to 2**24, or subsystem dimensions whose product is in that range.
    purity, size, ensemble, rank, real, dtype, rng, out, workers
        As in `random_states`, except that the separable ensemble is not supported.

    Returns
    -------
    ndarray of shape ``(*size, dim, r)``
        The factors. The rank r is 1 if `purity` is the number 1. Otherwise it is `rank` (by
        default N), or the ancilla's dimension if that is smaller. It must be at most 4096.

    Raises
    ------
    ValueError
        If an argument is out of range, or the ensemble does not support the request (see Notes).
    MemoryError
        If the result does not fit in memory.

    Notes
    -----
    A and A V give the same state for any unitary V on the ancilla, and which of these factors is
    returned is not specified. In particular, the columns of A need not be orthogonal.

    The limits of `random_states` on a chosen purity apply. In particular, a Hilbert-Schmidt factor
    above N = 4096 needs purity 1 or an unconstrained purity. A Bures factor above N = 4096 must
    be pure, or have rank 2 and a fixed or `Uniform` purity.

    Examples
    --------
    >>> a = fp.random_factors(2**16, 0.5, rank=4, rng=1)
    >>> a.shape
    (65536, 4)
    >>> round(float(fp.measures.purity(a.conj().T @ a)), 12)  # A†A has the eigenvalues of A A†.
    0.5
    """
    spec = checked_spec(dim, purity, ensemble, rank, real, for_factors=True)
    bits, workers = arguments.random_bits(rng), arguments.workers(workers)
    dtypes = output.matrix_dtypes(dtype, spec.real)
    out = output.prepare(out, size, (spec.dim, spec.columns), dtypes, spec.parameter, _DRAW_LESS)
    return plans.job(spec, "factors", plans.draw_key(bits)).fill(out, workers)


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
    """Draw the eigenvalues of random density matrices, without building the matrices.

    With the same arguments and seed, these are the eigenvalues of the states that `random_states`
    returns. The separable ensemble is not supported.

    Parameters
    ----------
    dim, purity, size, ensemble, rank, real, rng, workers
        As in `random_states`.
    out : ndarray of float64, optional
        A writable, C-contiguous array of the result's shape, to fill and return.

    Returns
    -------
    ndarray of float64, of shape ``(*size, dim)``
        The eigenvalues of each state, in descending order.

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
    """Draw Haar-random unitary matrices, or orthogonal matrices if `real` is True.

    Parameters
    ----------
    dim, size, dtype, rng, out, workers
        As in `random_states`.
    method : {"qr", "hurwitz"}, optional
        The construction: "qr" multiplies Householder reflections, as in a QR decomposition, and
        "hurwitz" multiplies plane rotations (the Hurwitz parametrisation). Both sample the Haar
        measure, but "hurwitz" is slower and supports dimensions only up to 1024.
    real : bool, optional
        If True, draw real orthogonal matrices.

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
        raise ValueError(
            f"method 'hurwitz' is supported up to dimension {_LARGEST_HURWITZ_DIM}, not {dim}; "
            "use method 'qr'"
        )
    bits, workers = arguments.random_bits(rng), arguments.workers(workers)
    out = output.prepare(out, size, (dim, dim), output.matrix_dtypes(dtype, real))
    few = plans.are_few(dim, out.size // dim**2)
    rotation = plans.rotation("unitaries", dim, real, few, method.lower())
    job = plans.without_spectra(dim, real, dim, rotation, 2)
    return job.ready(plans.draw_key(bits)).fill(out, workers)


def random_channels(
    dim: Dim, size: Size = None, *, kraus_rank: int | None = None, rng: Seed = None
) -> AnyArray:
    """Draw the Kraus operators of random quantum channels, as blocks of a Haar-random isometry.

    Parameters
    ----------
    dim, size, rng
        As in `random_states`.
    kraus_rank : int, optional
        The number of Kraus operators of each channel. The default, ``dim**2``, gives the uniform
        distribution over all channels, and 1 gives unitary channels. One channel may have at most
        2**24 entries, ``kraus_rank * dim**2``, so the default works up to dimension 64.

    Returns
    -------
    ndarray of complex128, of shape ``(*size, kraus_rank, dim, dim)``
        The Kraus operators, in the form that `measures.apply_channel` accepts.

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
        raise ValueError(
            f"kraus_rank must be at most {most} in dimension {dim}, not {rank}, "
            "because a channel may have at most 2**24 entries"
        )
    out = output.prepare(None, size, (rank, dim, dim), output.matrix_dtypes(None, False))
    is_large = entries > _LARGEST_LANE_CHANNEL
    module = "householder_lapack" if is_large else "isometries"
    stage = Stage(f"rotations.{module}.complex_isometries", entries * (8 + dim), is_large)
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
    """Draw Haar-random pure states, as unit vectors.

    Parameters
    ----------
    dim : int or sequence of int
        The dimension, from 1 to 2**24, or subsystem dimensions whose product is in that range.
    size, dtype, rng, out, workers
        As in `random_states`.
    real : bool, optional
        If True, draw real unit vectors.

    Returns
    -------
    ndarray of shape ``(*size, dim)``

    Examples
    --------
    >>> np.linalg.norm(fp.random_kets((2, 2), 3, rng=1), axis=-1)
    array([1., 1., 1.])
    """
    dim, real = arguments.dimension(dim, 1, arguments.MAX_VECTOR_DIM), arguments.flag("real", real)
    bits, workers = arguments.random_bits(rng), arguments.workers(workers)
    out = output.prepare(out, size, (dim,), output.matrix_dtypes(dtype, real), remedy=_DRAW_LESS)
    if dim > arguments.MAX_DIM:  # Eight such kets side by side would not stay in cache.
        pure = checked_spec(dim, 1.0, real=real, for_factors=True)
        plans.job(pure, "factors", plans.draw_key(bits)).fill(out[..., None], workers)
        return out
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
    """Draw random density matrices with given eigenvalues: U diag(spectrum) U† with U Haar-random.

    Parameters
    ----------
    spectrum : array_like of shape ``(..., dim)``
        The eigenvalues, in any order. They must be non-negative and sum to 1. A batch of spectra
        is broadcast to `size`.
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
    above_smallest = (spectra > spectra[..., -1:]).sum(axis=-1)
    columns = frozenset(np.bincount(above_smallest.ravel()).nonzero()[0].tolist())
    job = plans.isospectral(dim, real, plans.are_few(dim, out.size // dim**2), columns)
    return job.ready(plans.draw_key(bits), spectra).fill(out, workers)


def from_uniforms(dim: Dim, purity: ArrayLike, u: ArrayLike) -> AnyArray:
    """Return density matrices of a given purity as a smooth function of points in the unit cube.

    Uniformly distributed points give the flat ensemble, so the function can be used for
    quasi-Monte Carlo (QMC) integration. It draws no random numbers itself.

    The first 2N - 2 coordinates of a point determine the eigenvector of the largest eigenvalue.
    The next N - 2 determine the spectrum, as in `chamber.from_uniforms`, and the remaining
    coordinates determine the other eigenvectors.

    Parameters
    ----------
    dim : int or sequence of int
        The dimension N, from 2 to 256, or subsystem dimensions whose product is N.
    purity : float or array_like
        The purity, from 1/N to 1. An array is broadcast against the leading axes of `u`.
    u : array_like of shape ``(..., N² - 2)``
        The points, with coordinates from 0 to 1 inclusive.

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
        raise ValueError(
            f"u must have a last axis of length {dim * dim - 2}, not shape {points.shape}"
        )
    try:
        batch = np.broadcast_shapes(purities.shape, points.shape[:-1])
    except ValueError:
        shapes = f"the shapes {purities.shape} and {points.shape[:-1]} are incompatible"
        raise ValueError(f"purity must broadcast against the leading axes of u; {shapes}") from None
    out = output.allocate((*batch, dim, dim), np.dtype(complex))
    UnitCube(checked_spec(dim, 1.0)).fill_batch(purities, points, out, 2)
    return out
