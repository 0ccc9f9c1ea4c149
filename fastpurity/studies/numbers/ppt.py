"""The probability that a flat state has a positive partial transpose (PPT), against purity."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fastpurity as fp
from fastpurity.studies.numbers import whole_sweep
from fastpurity.studies.tables import Tables, stack

TABLES = ("shares", "rare")
_SIZE = 1_000_000
_SYSTEMS = (2, 2), (2, 3), (2, 4), (3, 3), (3, 4), (4, 4)
_PURITIES = 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99
_MIN_COUNTED = 2e-3  # Multilevel splitting begins where the counted fraction falls below this.
_MAX_EVALUATIONS = 24  # Per estimate by splitting, as a multiple of the size of a counted sample
_ERROR, _SIGMAS = 0.14, 3.5  # `_ERROR` is the relative error asked of each such estimate.


def _by_splitting(counted: dict[str, Any], rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    """Yield rows that continue one system's `counted` curve by multilevel splitting.

    Each row is the mean of two independent estimates. The curve ends after a row that exceeds
    `_MAX_EVALUATIONS`. It ends before any row but the first whose estimates are refused, or differ
    by more than `_SIGMAS` standard errors.
    """
    dims, is_rare = (counted["dim_a"], counted["dim_b"]), counted["share"] < _MIN_COUNTED
    # Up to three purities have both kinds of estimate, so that the figure can compare them.
    overlap = np.minimum(counted["purity"][is_rare][:9:4], _PURITIES[-1])
    for purity in *np.unique(overlap), *(each for each in _PURITIES if each > 1.03 * overlap[-1]):
        samplers = fp.Sampler(dims, purity, rng=rng).spawn(2)
        try:
            a, b = (fp.rare_share("ppt_margin", s, at_least=0, error=_ERROR) for s in samplers)
        except RuntimeError:
            if purity > overlap[0]:
                return
            raise
        # The standard error of a - b is √(σ_a² + σ_b²), and that of (a + b)/2 is half as large.
        spread = np.hypot(a.stderr, b.stderr)
        if purity > overlap[0] and abs(a.share - b.share) > _SIGMAS * spread:
            return
        found = {"share": (a.share + b.share) / 2, "stderr": spread / 2}
        found |= {"first": a.share, "second": b.share, "states": a.evaluations + b.evaluations}
        yield {"dim_a": dims[0], "dim_b": dims[1], "purity": purity, **found}
        if a.evaluations > _MAX_EVALUATIONS * counted["states"][0]:
            return


def compute(size: int | None, rng: np.random.Generator) -> Tables:
    curves = []
    for dims in _SYSTEMS:
        dim = dims[0] * dims[1]
        # Every state is separable up to the purity 1/(N - 1), so the curve includes that point.
        purities = np.union1d(np.geomspace(1 / dim, min(4.5 / dim, 1), 48), [1 / (dim - 1)])
        found = whole_sweep(["is_ppt"], dims, purities, size or _SIZE, rng)["is_ppt"]
        low, high = found.interval()  # Wilson's 95% interval, which has a width even at 0 and 1
        counts = {"states": found.count, "share": found.mean, "low": low, "high": high}
        curves.append({"dim_a": dims[0], "dim_b": dims[1], "purity": purities, **counts})
    rare = [point for counted in curves for point in _by_splitting(counted, rng)]
    return {"shares": stack(curves), "rare": stack(rare)}
