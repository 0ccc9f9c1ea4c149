"""The flat distribution of the purity, the paper's Table I, and histograms of sampled purities."""

import numpy as np

import fastpurity as fp
from fastpurity.studies.numbers import PURITIES_10
from fastpurity.studies.tables import Tables, stack

TABLES = ("cdf", "shares", "histogram")
_BIN_WIDTH = 0.005


def compute(size: int | None, rng: np.random.Generator) -> Tables:
    curves, intervals = [], []
    for dim in range(2, 7):
        distribution = fp.purity_distribution(dim)
        radius = np.linspace(0, np.sqrt(1 - 1 / dim), 401)
        purity = (radius**2 + 1 / dim).clip(max=1)  # μ = r² + 1/N
        tails = {"cdf": distribution.cdf(purity), "sf": distribution.sf(purity)}
        curves.append({"dim": dim, "radius": radius, "purity": purity, **tails})
        # The purity intervals are [1/k, 1/(k - 1)] for k = N … 2, and three that end at 1.
        low = np.append(1 / np.arange(dim, 1, -1), [0.95, 0.99, 0.999])
        high = np.append(1 / np.arange(dim - 1, 0, -1), [1, 1, 1])
        percent = 100 * (distribution.sf(low) - distribution.sf(high))
        intervals.append({"dim": dim, "low": low, "high": high, "percent": percent})
    # The bins are centred on the chosen purities, so that rounding cannot split a spike.
    centres = np.linspace(0.25, 1, 151)
    edges = np.append(centres - _BIN_WIDTH / 2, 1 + _BIN_WIDTH / 2)
    unconstrained = fp.random_spectra(4, None, size or 100_000, rng=rng)
    fixed = fp.random_spectra(4, PURITIES_10, (size or 1000, len(PURITIES_10)), rng=rng)
    histogram = {
        "purity": centres,
        "unconstrained": np.histogram((unconstrained**2).sum(axis=-1), edges)[0],
        "expected": -len(unconstrained) * np.diff(fp.purity_distribution(4).sf(edges)),
        "fixed": np.histogram((fixed**2).sum(axis=-1), edges)[0],
    }
    return {"cdf": stack(curves), "shares": stack(intervals), "histogram": histogram}
