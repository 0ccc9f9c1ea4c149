"""Each row of the sampling table in docs/other-libraries.md, beside its peers, on one thread.

A batch is compared with the peers that draw batches, and one sample per call with every peer.
QETLAB needs MATLAB, so NumPy stands in for it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import fastpurity as fp

from . import peers
from .peers import RNG
from .timing import QUICK, Job, Pairing, affordable, paired_with_each, scaled

DIMS = affordable([4, 64, 1024])
MODES = "batch", "alone"


class Row(NamedTuple):
    """Functions of the dimension. Ours and those in `batched` also take `size`."""

    ours: Callable[..., object]
    batched: dict[str, Callable[..., object]]
    alone: dict[str, Callable[..., object]]
    axes: int = 2


def _qiskit(name: str, dim: int, **options: Any) -> object:
    import qiskit.quantum_info

    return getattr(qiskit.quantum_info, name)(dim, seed=RNG, **options)


def _qutip(name: str, dim: int, **options: Any) -> object:
    import qutip

    return getattr(qutip, name)(dim, seed=RNG, **options)


def hilbert_schmidt(rank: int | None, **options: Any) -> Row:
    return Row(
        partial(fp.random_states, **{"ensemble": "hs", "rank": rank, **options}),
        {"NumPy": partial(peers.induced, columns=rank)},
        {
            "Qiskit": partial(_qiskit, "random_density_matrix", rank=rank),
            "QuTiP": partial(_qutip, "rand_dm", rank=rank),
        },
    )


def _bures(rank: int | None) -> Row:
    return Row(
        partial(fp.random_states, ensemble="bures", rank=rank),
        {"NumPy": partial(peers.bures, columns=rank)},
        {"Qiskit": partial(_qiskit, "random_density_matrix", rank=rank, method="Bures")},
    )


ROWS = {
    "Hilbert-Schmidt states": hilbert_schmidt(None),
    "Hilbert-Schmidt states of rank 2": hilbert_schmidt(2),
    "States of purity 1": hilbert_schmidt(1)._replace(ours=partial(fp.random_states, purity=1.0)),
    "Bures states": _bures(None),
    "Bures states of rank 2": _bures(2),
    "Real induced states of rank 2": Row(
        partial(fp.random_states, ensemble=fp.Induced(2), real=True),
        {"NumPy": partial(peers.induced, columns=2, dtype=np.float64)},
        {},
    ),
    "Kets": Row(
        fp.random_kets,
        {"NumPy": peers.kets},
        {"Qiskit": partial(_qiskit, "random_statevector"), "QuTiP": partial(_qutip, "rand_ket")},
        axes=1,
    ),
    "Unitaries": Row(
        fp.random_unitaries,
        {"NumPy": peers.unitaries, "SciPy": partial(stats.unitary_group.rvs, random_state=RNG)},
        {"Qiskit": partial(_qiskit, "random_unitary"), "QuTiP": partial(_qutip, "rand_unitary")},
    ),
    "Orthogonal matrices": Row(
        partial(fp.random_unitaries, real=True),
        {
            "NumPy": partial(peers.unitaries, dtype=np.float64),
            "SciPy": partial(stats.ortho_group.rvs, random_state=RNG),
        },
        {},
    ),
    "Flat spectra": Row(
        fp.random_spectra,
        {"NumPy": lambda dim, size: RNG.dirichlet(np.ones(dim), size).sort()},
        {"SciPy": lambda dim: stats.dirichlet.rvs(np.ones(dim), random_state=RNG).sort()},
        axes=1,
    ),
}


def _loop(draw: Callable[[], object], entries: int) -> Job:
    """Each sample is dropped before the next is drawn."""
    count = 1 if QUICK else max(2**17 // (64 + entries), 1)

    def call() -> None:
        for _ in range(count):
            draw()

    return Job(call, count)


def against_fastest(row: Row, dim: int, mode: str) -> tuple[str, Pairing]:
    """The name of the fastest peer, and our pairing with it."""
    ours, entries = partial(row.ours, dim, rng=RNG), dim**row.axes
    if mode == "batch":
        size = scaled(2**22 // entries)
        draws = {"ours": partial(ours, workers=1)}
        draws |= {name: partial(draw, dim) for name, draw in row.batched.items()}
        jobs = {name: Job(partial(draw, size=size), size) for name, draw in draws.items()}
    else:
        draws = {"ours": ours}
        draws |= {name: partial(draw, dim, size=1) for name, draw in row.batched.items()}
        draws |= {name: partial(draw, dim) for name, draw in row.alone.items()}
        jobs = {name: _loop(draw, entries) for name, draw in draws.items()}
    with threadpool_limits(1):
        found = paired_with_each(*(job.seconds_each for job in jobs.values()))
    return min(zip(list(jobs)[1:], found, strict=True), key=lambda pair: pair[1].speed_up)


def track_time_ratio(row: str, dim: int, mode: str) -> float:
    """Our time over that of the fastest peer."""
    chosen = ROWS.values() if QUICK else [ROWS[row]]
    return max(1 / against_fastest(each, dim, mode)[1].speed_up for each in chosen)


# asv starts a process for each combination, which would be most of a quick run.
track_time_ratio.params = (["all"], [4], MODES) if QUICK else (list(ROWS), DIMS, MODES)
track_time_ratio.param_names = ["row", "dim", "mode"]
track_time_ratio.timeout = 600
track_time_ratio.unit = "ratio"
