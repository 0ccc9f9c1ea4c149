"""Entanglement and discord of two qubits against purity, and against each other."""

from typing import Any

import numpy as np

import fastpurity as fp
from fastpurity import measures
from fastpurity.studies.numbers import PURITIES_17, two_qubit_maxima, whole_sweep
from fastpurity.studies.tables import Table, Tables, stack

TABLES = ("samples", "maxima", "bounds", "searched")
_CHEAP = ["concurrence", "log_negativity", "delta_le", "delta_le_prime"]
_COSTLY = ["discord", "classical_correlation"]


def _sample_maxima(size: int | None, rng: np.random.Generator) -> Table:
    """The maximum of each measure over a random sample at each purity."""
    table: dict[str, Any] = {"purity": PURITIES_17}
    for names, column, count in (_CHEAP, "states", 2500), (_COSTLY, "discord_states", 500):
        found = whole_sweep(names, (2, 2), PURITIES_17, size or count, rng)
        table |= {name: found[name].max for name in names} | {column: size or count}
    return stack([table])


def compute(size: int | None, rng: np.random.Generator) -> Tables:
    samples = []
    for purity in PURITIES_17:
        rho = fp.random_states(4, purity, size or 2500, rng=rng)
        local = measures.purity(measures.partial_trace(rho, (2, 2), 0))
        values = {name: getattr(measures, name)(rho) for name in _CHEAP}
        samples.append({"purity": purity, "purity_a": local, **values})
    grid = np.linspace(0.25, 1, 451)
    # ΔLE = (4μ - 4μ_a + 1)/3, and one qubit has purity μ_a ≥ 1/2, so ΔLE ≤ (4μ - 1)/3. That bound
    # is also p² for the Werner state of weight p, whose purity is μ = (1 + 3p²)/4.
    delta_le = (4 * grid - 1) / 3
    werner = fp.families.werner(2, np.sqrt(delta_le))
    bounds = {
        "purity": grid,
        "max_concurrence": fp.bounds.max_concurrence(grid),
        "max_delta_le": delta_le,
        "werner_concurrence": measures.concurrence(werner),
        # The partial transpose has trace 1, purity μ and at most one negative eigenvalue. That
        # eigenvalue is lowest when the other three are equal, as they are for a Werner state.
        "max_log_negativity": measures.log_negativity(werner),
        # Discord and classical correlation are at most the mutual information, and at most 1 bit.
        "correlation_limit": np.minimum(fp.bounds.max_mutual_information(2, grid), 1),
    }
    tables = {
        "samples": stack(samples),
        "maxima": _sample_maxima(size, rng),
        "bounds": stack([bounds]),
    }
    names = {name: name for name in _CHEAP[:3] + _COSTLY}
    return tables | {"searched": two_qubit_maxima(names, PURITIES_17, size, rng)}
