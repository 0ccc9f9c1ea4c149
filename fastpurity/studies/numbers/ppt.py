"""The share of flat states with a positive partial transpose, against purity."""

import functools

import numpy as np
from scipy.stats import binomtest

import fastpurity as fp
from fastpurity.studies.tables import Tables, stack

TABLES = ("shares",)


def compute(size: int | None, rng: np.random.Generator) -> Tables:
    """`low` and `high` are Wilson's 95% interval, which stays honest at shares of 0 and 1."""
    size, pieces = size or 20_000, []
    for dims in (2, 2), (2, 3), (2, 4), (3, 3):
        dim = dims[0] * dims[1]
        is_ppt = functools.partial(fp.measures.is_ppt, dims=dims, check=False)
        for purity in np.union1d(np.geomspace(1 / dim, min(4.5 / dim, 1), 32), [1 / (dim - 1)]):
            share = fp.estimate(is_ppt, fp.Sampler(dims, purity, rng=rng), size).mean
            count = round(share * size)
            low, high = binomtest(count, size).proportion_ci(method="wilson")
            where = {"dim_a": dims[0], "dim_b": dims[1], "purity": purity}
            pieces.append(
                {**where, "states": size, "share": count / size, "low": low, "high": high}
            )
    return {"shares": stack(pieces)}
