"""Purity and Rényi-2 entropy under the induced ensembles. Nothing here is sampled."""

import numpy as np

import fastpurity as fp
from fastpurity.studies.tables import Tables, stack

TABLES = ("purity", "renyi2")
_ENSEMBLES = (2, 2), (2, 4), (2, 8), (2, 16), (3, 3), (3, 6), (3, 9), (4, 4)  # (N, K)


def compute(size: int | None, rng: np.random.Generator) -> Tables:
    purities, entropies = [], []
    for dim, ancilla in _ENSEMBLES:
        distribution = fp.purity_distribution(dim, fp.Induced(ancilla))
        x = 1 / dim + (1 - 1 / dim) * np.linspace(0, 1, 401) ** 2  # Evenly spaced in the radius
        values = {"pdf": distribution.pdf(x), "cdf": distribution.cdf(x)}
        purities.append({"dim": dim, "ancilla": ancilla, "purity": x, **values})
    for ancilla in 2, 4, 8, 16, 32, 64:
        x = np.log(2) * (1 - np.linspace(1, 0, 401) ** 2)  # Densest near the maximum, log 2
        density = fp.renyi2_distribution(2, fp.Induced(ancilla)).pdf(x)
        entropies.append({"dim": 2, "ancilla": ancilla, "entropy_nats": x, "pdf": density})
    return {"purity": stack(purities), "renyi2": stack(entropies)}
