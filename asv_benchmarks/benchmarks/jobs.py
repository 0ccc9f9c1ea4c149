"""What fastpurity is timed on. Every call is whole: arguments in, a fresh array out."""

import collections
import functools
import itertools
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

import fastpurity as fp

from .timing import THREADS, Job, scaled

FIRST_STATES = "import fastpurity as fp; fp.random_states(4, 0.9, 1000)"


def batch_size(dim: int) -> int:
    """128 MiB of states, which no cache holds."""
    return scaled(2**23 // dim**2)


def states(dim: Any, purity: Any = 0.9, workers: int = THREADS, **options: Any) -> Job:
    size = batch_size(int(np.prod(dim)))
    return Job(lambda: fp.random_states(dim, purity, size, rng=1, workers=workers, **options), size)


def chain_spectra(dim: int, purity: float) -> Job:
    size, options = 16 * scaled(2**15 // dim**2), {"ensemble": "hs", "workers": THREADS}
    return Job(lambda: fp.random_spectra(dim, purity, size, rng=1, **options), size)


def bures_states_at_a_purity() -> Job:
    size = 8 * scaled(4000)
    return Job(lambda: fp.random_states(4, 0.5, size, ensemble="bures", workers=THREADS), size)


def from_uniforms(dim: int) -> Job:
    u = np.random.default_rng(1).random((batch_size(dim), dim * dim - 2))
    return Job(lambda: fp.from_uniforms(dim, 0.9, u), len(u))


def spectra(dim: int) -> Job:
    size = scaled(2**23 // dim)
    return Job(lambda: fp.random_spectra(dim, 0.9, size, rng=1, workers=THREADS), size)


def unitaries(dim: int, method: str = "qr") -> Job:
    size = batch_size(dim)
    return Job(lambda: fp.random_unitaries(dim, size, method=method, rng=1, workers=THREADS), size)


def loop(call: Callable[[], object], count: int = 2000) -> Job:
    count = scaled(count)
    return Job(lambda: [call() for _ in range(count)], count)


def one_state_a_call(dim: int = 4) -> Job:
    rng = np.random.default_rng(1)
    return loop(lambda: fp.random_states(dim, 0.9, rng=rng), min(2**18 // dim**2, 2000))


def iteration() -> Job:
    sampler, count = fp.Sampler(4, ensemble="hs", rng=1, workers=THREADS), scaled(1e6)
    return Job(lambda: collections.deque(itertools.islice(sampler, count), maxlen=0), count)


@numba.njit
def _fill_blocks(plan: Any, blocks: int, out: np.ndarray) -> None:
    for block in range(blocks):
        fp.jit.fill_states(plan, block * len(out), out)


def blocks_of_64() -> Job:
    plan, blocks = fp.Sampler(4, 0.9, rng=1).plan, scaled(2**14)
    return Job(lambda: _fill_blocks(plan, blocks, np.empty((64, 4, 4), complex)), 64 * blocks)


def purity_cdf(dim: int) -> Job:
    """The CDF at a million purities, spread as their distribution spreads them."""
    distribution = fp.purity_distribution(dim)
    points = distribution.ppf(np.random.default_rng(1).random(scaled(1e6)))
    return Job(lambda: distribution.cdf(points), len(points))


def two_qubit_states(count: float) -> np.ndarray:
    return fp.random_states(4, 0.6, scaled(count), rng=1)


def measure_arguments(name: str, count: float) -> list[np.ndarray]:
    rho = two_qubit_states(count)
    return [rho, rho[::-1].copy()] if name in ("fidelity", "relative_entropy") else [rho]


def measure(name: str, check: bool = True) -> Job:
    given = measure_arguments(name, 1e4 if name == "discord" else 3e5)
    function = getattr(fp.measures, name)
    return Job(lambda: function(*given, check=check, workers=THREADS), len(given[0]))


def one_measure_a_call(name: str) -> Job:
    return loop(functools.partial(getattr(fp.measures, name), two_qubit_states(2)[0]))


def study(
    name: str,
    dims: tuple[int, int],
    total: float,
    purity: Any = 0.6,
    workers: int = THREADS,
    **options: Any,
) -> Job:
    sampler = fp.Sampler(dims, purity, rng=1, workers=workers, **options)
    return Job(lambda: fp.estimate(name, sampler, scaled(total)), scaled(total))


def population(rho: np.ndarray) -> np.ndarray:
    return rho[:, 0, 0].real


def estimate(total: float) -> Job:
    sampler, total = fp.Sampler(4, 0.9, rng=1, workers=THREADS), scaled(total)
    return Job(lambda: fp.estimate(population, sampler, total), total)


def new_process(program: str, environment: dict[str, str] | None = None) -> Job:
    command = [sys.executable, "-c", program]
    return Job(lambda: subprocess.run(command, check=True, capture_output=True, env=environment), 1)
