"""`fp.linalg` beside NumPy and PyTorch, and a user's own kernel. All run on one thread."""

from typing import Any

import numba
import numpy as np
from threadpoolctl import threadpool_limits

import fastpurity as fp

from .timing import Job, scaled


def _matrices(name: str, dim: int, count: float) -> np.ndarray:
    size = scaled(count // dim**2)
    if name == "svdvals":
        return np.random.default_rng(1).standard_normal((size, dim, 2 * dim)).view(complex)
    return fp.random_states(dim, size=size, ensemble="hs", rng=1)


def ours(name: str, dim: int) -> Job:
    a = _matrices(name, dim, 2**20)
    return Job(lambda: getattr(fp.linalg, name)(a, workers=1), len(a))


def by_numpy(name: str, dim: int) -> Job:
    a = _matrices(name, dim, 2**20)

    def call() -> Any:
        with threadpool_limits(1):
            if name == "svdvals":
                return np.linalg.svd(a, compute_uv=False)
            return getattr(np.linalg, name)(a)

    return Job(call, len(a))


def by_torch(name: str, dim: int) -> Job:
    import torch

    a, usual = torch.from_numpy(_matrices(name, dim, 2**20)), torch.get_num_threads()

    def call() -> None:
        torch.set_num_threads(1)
        getattr(torch.linalg, name)(a)
        torch.set_num_threads(usual)

    return Job(call, len(a))


@numba.njit
def _mean_negativity(plan: Any, blocks: int) -> float:
    states, turned = np.empty((256, 4, 4), np.complex128), np.empty((256, 4, 4), np.complex128)
    values, total = np.empty((256, 4)), 0.0
    for block in range(blocks):
        fp.jit.fill_states(plan, 256 * block, states)
        fp.jit.partial_transpose(states, (2, 2), 0, turned)
        fp.jit.eigvalsh(turned, values)
        for value in values.flat:
            total -= min(value, 0.0)
    return total / (256 * blocks)


def own_negativity_study() -> Job:
    plan, blocks = fp.Sampler(4, 0.6, rng=1).plan, scaled(4096)
    return Job(lambda: _mean_negativity(plan, blocks), 256 * blocks)
