"""The share of flat states with a positive partial transpose, against purity."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fastpurity as fp
from fastpurity._checks import notices
from fastpurity.studies.numbers import whole_sweep
from fastpurity.studies.tables import Tables, stack

TABLES = ("shares", "rare")
_SIZE = 1_000_000
_SYSTEMS = (2, 2), (2, 3), (2, 4), (3, 3), (3, 4), (4, 4)
_PURITIES = 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99
_COUNTABLE = 2e-3  # A curve of rare shares begins where the counted one falls below this.
_EFFORT = 24  # It ends once a point has taken this many times the states of a counted one.
_ERROR, _SIGMAS = 0.14, 3.5


def _rare(counted: dict[str, Any], rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    """Each point is the mean of two independent estimates. It also ends where those differ."""
    dims, low = (counted["dim_a"], counted["dim_b"]), counted["share"] < _COUNTABLE
    shared = np.minimum(counted["purity"][low][:9:4], _PURITIES[-1])
    for purity in *np.unique(shared), *(each for each in _PURITIES if each > 1.03 * shared[-1]):
        samplers = fp.Sampler(dims, purity, rng=rng).spawn(2)
        with notices.collecting() as doubts:
            a, b = (fp.rare_share("ppt_margin", s, at_least=0, error=_ERROR) for s in samplers)
        spread = np.hypot(a.stderr, b.stderr)
        if purity > shared[0] and (doubts or abs(a.share - b.share) > _SIGMAS * spread):
            return
        found = {"share": (a.share + b.share) / 2, "stderr": spread / 2}
        found |= {"first": a.share, "second": b.share, "states": a.evaluations + b.evaluations}
        yield {"dim_a": dims[0], "dim_b": dims[1], "purity": purity, **found}
        if a.evaluations > _EFFORT * counted["states"][0]:
            return


def compute(size: int | None, rng: np.random.Generator) -> Tables:
    """`low` and `high` are Wilson's 95% interval, which stays honest at shares of 0 and 1."""
    pieces = []
    for dims in _SYSTEMS:
        dim = dims[0] * dims[1]
        purities = np.union1d(np.geomspace(1 / dim, min(4.5 / dim, 1), 48), [1 / (dim - 1)])
        found = whole_sweep(["is_ppt"], dims, purities, size or _SIZE, rng)["is_ppt"]
        low, high = found.interval()
        where = {"dim_a": dims[0], "dim_b": dims[1], "purity": purities}
        pieces.append(
            {**where, "states": found.count, "share": found.mean, "low": low, "high": high}
        )
    rare = [point for counted in pieces for point in _rare(counted, rng)]
    return {"shares": stack(pieces), "rare": stack(rare)}
