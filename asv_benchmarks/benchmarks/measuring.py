"""Plain times of the measures on each kind of input, to follow from commit to commit."""

from collections.abc import Callable
from functools import partial

import numpy as np

import fastpurity as fp

from . import jobs
from .timing import QUICK, Job, scaled

_STORED: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "double": lambda rho: rho,
    "single": lambda rho: rho.astype(np.complex64),
    "8 decimals": lambda rho: rho.round(8),
}


def batch(name: str, dims: tuple[int, int], purity: float, stored: str = "double") -> Job:
    count = scaled(2**21 // (dims[0] * dims[1]) ** 2)
    rho = _STORED[stored](fp.random_states(dims, purity, count, rng=1))
    given = (rho,) if name in ("entropy", "nearest_state") else (rho, dims)
    return Job(partial(getattr(fp.measures, name), *given, workers=1), count)


_JOBS = {
    **{
        name: partial(jobs.measure, name)
        for name in ("is_ppt", "negativity", "concurrence", "entropy", "purity", "fidelity")
    },
    **{
        f"{name}, one state a call": partial(jobs.one_measure_a_call, name)
        for name in ("is_ppt", "negativity", "entropy", "is_entangled", "nearest_state")
    },
    **{
        f"{name}, {stored}": partial(batch, name, (2, 2), 0.6, stored)
        for name in ("is_ppt", "negativity", "is_entangled", "nearest_state")
        for stored in _STORED
    },
    # At these purities, the partial transposes of many states are only just negative.
    "is_ppt, 3 x 3": partial(batch, "is_ppt", (3, 3), 0.17),
    "is_ppt, 4 x 4": partial(batch, "is_ppt", (4, 4), 0.085),
    "is_ppt, 10 x 10": partial(batch, "is_ppt", (10, 10), 0.013),
    "negativity, 10 x 10": partial(batch, "negativity", (10, 10), 0.5),
    "estimate of chsh > 2": partial(jobs.study, "chsh > 2", (2, 2), 1e6),
    "estimate of negativity > 0": partial(jobs.study, "negativity > 0", (2, 2), 1e6),
}


class Measures:
    params = (list(_JOBS)[:: 15 if QUICK else 1],)
    param_names = ("job",)
    rounds, repeat = 4, 5

    def setup(self, name: str) -> None:
        self.job = _JOBS[name]()
        self.job.call()

    def time_call(self, name: str) -> None:
        self.job.call()
