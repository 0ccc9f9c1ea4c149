"""Hilbert-Schmidt states of low rank and their factors, on one thread and into fresh memory."""

from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import fastpurity as fp

from . import other_libraries, peers
from .memory import heap_peak
from .timing import QUICK, Job, Pairing, paired_with_each, scaled

RANKS = "1", "2", "4", "8", "N/4", "N/2"


def _rank(name: str, dim: int) -> int:
    return dim // int(name[2:]) if name.startswith("N") else min(int(name), dim)


def _paired(size: int, *calls: partial) -> list[Pairing]:
    with threadpool_limits(1):
        return paired_with_each(*(Job(call, size).seconds_each for call in calls))


def _fill(shape: tuple[int, ...], dtype: str) -> None:
    np.empty(shape, dtype).fill(1)


def batches(dim: int, rank: str, dtype: str = "complex128") -> list[Pairing]:
    """Our pairings with NumPy's G G† and with filling the memory, for 128 MiB of states."""
    size, columns = scaled(2**27 // (dim * dim * np.dtype(dtype).itemsize)), _rank(rank, dim)
    options = {"rank": columns, "real": dtype.startswith("float"), "dtype": dtype, "workers": 1}
    return _paired(
        size,
        partial(fp.random_states, dim, None, size, ensemble="hs", rng=1, **options),
        partial(peers.induced, dim, size, columns, dtype),
        partial(_fill, (size, dim, dim), dtype),
    )


def factors(dim: int, rank: int) -> Pairing:
    """Our pairing with NumPy's Gaussians and QR, whose spectra are not timed."""
    size = max(2**22 // (dim * rank) // (200 if QUICK else 1), 1)
    roots = np.sqrt(fp.random_spectra(rank, size=(size, 1), rng=1))
    return _paired(
        size,
        partial(fp.random_factors, dim, None, size, rank=rank, rng=1, workers=1),
        partial(peers.factors, dim, roots),
    )[0]


def track_batch_over_numpy(dim: int, rank: str, dtype: str) -> float:
    return 1 / batches(dim, rank, dtype)[0].speed_up


def track_batch_over_filling(dim: int, rank: str, dtype: str) -> float:
    return 1 / batches(dim, rank, dtype)[1].speed_up


def track_one_state_over_qiskit_and_qutip(dim: int, rank: str) -> float:
    row = other_libraries.hilbert_schmidt(_rank(rank, dim))._replace(batched={})
    return 1 / other_libraries.against_fastest(row, dim, "alone")[1].speed_up


def track_factors_over_numpy(dim: int, rank: int) -> float:
    return 1 / factors(dim, rank).speed_up


def track_scratch_of_a_factor(dim: int, rank: int) -> int:
    draw = partial(fp.random_factors, dim, rank=rank, rng=1)
    output_bytes = draw().nbytes
    return heap_peak(draw) - output_bytes


_DIMS, _DTYPES = [4, 16, 32, 64, 256, 1024], ["complex128", "float64", "complex64", "float32"]
_FACTORS = {"dim": [2**13, 2**16, 2**20], "rank": [1, 2, 4, 8]}
for _track, _unit, _params in [
    (track_batch_over_numpy, "ratio", {"dim": _DIMS, "rank": RANKS, "dtype": _DTYPES}),
    (track_batch_over_filling, "ratio", {"dim": _DIMS[3:], "rank": RANKS[:3], "dtype": _DTYPES}),
    (track_one_state_over_qiskit_and_qutip, "ratio", {"dim": _DIMS, "rank": RANKS}),
    (track_factors_over_numpy, "ratio", _FACTORS),
    (track_scratch_of_a_factor, "bytes", _FACTORS),
]:
    # asv starts a process for each combination, so a quick run takes only the first.
    _track.params = [list(values[: 1 if QUICK else None]) for values in _params.values()]
    _track.param_names, _track.unit = list(_params), _unit
