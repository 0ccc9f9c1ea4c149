"""The share of flat states with a positive partial transpose, against purity."""

import numpy as np

from fastpurity.studies.numbers import whole_sweep
from fastpurity.studies.tables import Tables, stack

TABLES = ("shares",)
_SIZE = 1_000_000


def compute(size: int | None, rng: np.random.Generator) -> Tables:
    """`low` and `high` are Wilson's 95% interval, which stays honest at shares of 0 and 1."""
    pieces = []
    for dims in (2, 2), (2, 3), (2, 4), (3, 3):
        dim = dims[0] * dims[1]
        purities = np.union1d(np.geomspace(1 / dim, min(4.5 / dim, 1), 48), [1 / (dim - 1)])
        found = whole_sweep(["is_ppt"], dims, purities, size or _SIZE, rng)["is_ppt"]
        low, high = found.interval()
        where = {"dim_a": dims[0], "dim_b": dims[1], "purity": purities}
        pieces.append(
            {**where, "states": found.count, "share": found.mean, "low": low, "high": high}
        )
    return {"shares": stack(pieces)}
