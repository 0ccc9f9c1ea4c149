"""Entanglement and discord of two qubits against purity, and against each other."""

import numpy as np

import fastpurity as fp
from fastpurity import measures
from fastpurity.studies.numbers import PURITIES_17
from fastpurity.studies.tables import Tables, stack

TABLES = ("samples", "maxima", "bounds")


def compute(size: int | None, rng: np.random.Generator) -> Tables:
    samples, maxima = [], []
    for purity in PURITIES_17:
        rho = fp.random_states(4, purity, size or 2500, rng=rng)
        values = {
            name: getattr(measures, name)(rho)
            for name in ("concurrence", "log_negativity", "delta_le", "delta_le_prime")
        }
        local = measures.purity(measures.partial_trace(rho, (2, 2), 0))
        samples.append({"purity": purity, "purity_a": local, **values})
        values["discord"] = measures.discord(rho[: size or 500])
        values["classical_correlation"] = measures.classical_correlation(rho[: size or 500])
        maxima.append({"purity": purity, **{name: found.max() for name, found in values.items()}})
    grid = np.linspace(0.25, 1, 451)
    delta_le = (4 * grid - 1) / 3  # It is also p² for the Werner state of that purity.
    werner = fp.families.werner(2, np.sqrt(delta_le))
    bounds = {
        "purity": grid,
        "max_concurrence": fp.bounds.max_concurrence(grid),
        "max_delta_le": delta_le,
        "werner_concurrence": measures.concurrence(werner),
        # Partial transposition keeps the purity, and Werner states put all of it to use.
        "max_log_negativity": measures.log_negativity(werner),
        "correlation_limit": np.minimum(fp.bounds.max_mutual_information(2, grid), 1),
    }
    return {"samples": stack(samples), "maxima": stack(maxima), "bounds": bounds}
