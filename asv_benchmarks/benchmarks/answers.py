"""The time to an answer: a selection, an extreme, a mean to a given error and a rare share."""

import functools
import itertools

import numpy as np
from scipy import optimize

import fastpurity as fp

from .timing import QUICK, THREADS, Job, scaled

_PURITY = 0.6
_GREATEST_CONCURRENCE = fp.bounds.max_concurrence(_PURITY)
_FLIP = np.fliplr(np.diag([-1.0, 1, 1, -1]))
_SELECTED = fp.Sampler((2, 2), 0.5, rng=1, workers=THREADS)


def whole(job: Job) -> Job:
    return job._replace(count=1)


def selection() -> Job:
    count = round(fp.estimate("is_ppt", _SELECTED, scaled(2**22)).mean * scaled(2**22))
    return Job(lambda: fp.select("is_ppt", _SELECTED, count), 1)


def counting_what_is_selected() -> Job:
    return Job(lambda: fp.estimate("is_ppt", _SELECTED, scaled(2**22)), 1)


def separable_states(dims: tuple[int, ...], ensemble: str = "separable") -> Job:
    size, law = scaled(2**22 // np.prod(dims) ** 2), {"ensemble": ensemble, "workers": THREADS}
    return Job(lambda: fp.random_states(dims, _PURITY, size, rng=1, **law), size)


def search() -> Job:
    seeds = itertools.count()
    return Job(lambda: fp.maximize("concurrence", (2, 2), _PURITY, rng=next(seeds)).value, 1)


def _minus_concurrence(x: np.ndarray) -> float:
    factor = x.view(complex).reshape(4, 4) / np.linalg.norm(x)
    values = np.linalg.svd(factor.T @ _FLIP @ factor, compute_uv=False)
    return float(values[1:].sum() - values[0])


def _purity_missed(x: np.ndarray) -> float:
    factor = x.view(complex).reshape(4, 4) / np.linalg.norm(x)
    return float(np.linalg.norm(factor @ factor.conj().T) ** 2 - _PURITY)


def scipy_search() -> Job:
    """SLSQP on a factor of one state, with the purity as a constraint, from as many starts."""
    rng, constraint = np.random.default_rng(1), {"type": "eq", "fun": _purity_missed}

    def call() -> float:
        starts = rng.standard_normal((2 if QUICK else 16, 32))
        ends = [optimize.minimize(_minus_concurrence, x, constraints=constraint) for x in starts]
        return max((-end.fun for end in ends if abs(_purity_missed(end.x)) < 1e-6), default=0.0)

    return Job(call, 1)


def track_search_error(searcher: str) -> float:
    """The median miss of the greatest concurrence, over five searches."""
    job = search() if searcher == "fastpurity" else scipy_search()
    return float(np.median([abs(job.call() - _GREATEST_CONCURRENCE) for _ in range(5)]))


track_search_error.params, track_search_error.param_names = ["fastpurity", "SciPy"], ["searcher"]
track_search_error.unit = "concurrence"


def _mean_negativity(method: str, seed: int) -> fp.Estimate:
    sampler = fp.Sampler((2, 2), 0.7, rng=seed, workers=THREADS)
    return fp.estimate("negativity", sampler, scaled(2**20), method=method)


@functools.cache
def _variance(method: str) -> float:
    return float(np.mean([_mean_negativity(method, seed).stderr ** 2 for seed in range(8)]))


def mean_to_one_error(method: str) -> Job:
    """The time is scaled to the error of Sobol points, so a ratio is that of variance × time."""
    return Job(lambda: _mean_negativity(method, 1), _variance("sobol") / _variance(method))


def rare_ppt_share() -> Job:
    seeds, purity = itertools.count(), 0.22 if QUICK else _PURITY

    def call() -> fp.RareShare:
        sampler = fp.Sampler((3, 3), purity, rng=next(seeds), workers=THREADS)
        return fp.rare_share("ppt_margin", sampler, at_least=0, error=0.1)

    return Job(call, 1)
