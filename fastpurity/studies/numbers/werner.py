"""Log-negativity and ΔLE of Werner states, from their matrices. Nothing here is sampled."""

import numpy as np

import fastpurity as fp
from fastpurity.studies.tables import Tables, stack

TABLES = ("curves",)


def compute(size: int | None, rng: np.random.Generator) -> Tables:
    curves = []
    for d in 2, 4, 9, 19:
        p = np.union1d(np.linspace(0, 1, 51), [1 / (d + 1)])  # Entanglement begins at 1/(d + 1).
        rho = fp.families.werner(d, p)
        scaled = fp.measures.log_negativity(rho, (d, d), base=d, check=False)
        delta_le = fp.measures.delta_le(rho, (d, d), check=False)
        curves.append({"d": d, "p": p, "log_negativity_over_log_d": scaled, "delta_le": delta_le})
    return {"curves": stack(curves)}
