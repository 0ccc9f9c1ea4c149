"""Quantum mutual information (qmi) of two qubits, against complementary information (cmi).

cmi = H(Z:Z) + H(X:X) is the mutual information of the outcomes, summed over two bases.
"""

import itertools
from typing import Any

import numpy as np

import fastpurity as fp
from fastpurity import families, measures
from fastpurity._checks.types import AnyArray
from fastpurity.studies.numbers import PURITIES_10, PURITIES_16, two_qubit_maxima, whole_sweep
from fastpurity.studies.tables import Table, Tables, stack

TABLES = ("samples", "nearly_pure", "families", "maxima", "bounds", "searched")
_MEASURES = {"cmi": "complementary_information", "qmi": "mutual_information"}
_EDGES = np.linspace(0, 2, 201)
_PERTURBATION = 0.15  # The paper does not give its strength.


def _cmi_and_qmi(rho: AnyArray) -> dict[str, Any]:
    return {"cmi": measures.complementary_information(rho), "qmi": measures.mutual_information(rho)}


def _nearly_pure(size: int, rng: np.random.Generator) -> Table:
    """A 2-D histogram of cmi and qmi at purity 0.999, where there are too many states to list."""
    counts = np.zeros((len(_EDGES) - 1,) * 2, int)
    for rho in fp.Sampler(4, 0.999, rng=rng).batches(size):
        cmi, qmi = _cmi_and_qmi(rho).values()
        counts += np.histogram2d(cmi, qmi, _EDGES)[0].astype(int)
    centres, (i, j) = (_EDGES[:-1] + _EDGES[1:]) / 2, np.nonzero(counts)
    return {"cmi": centres[i], "qmi": centres[j], "states": counts[i, j]}


def _families(size: int | None, rng: np.random.Generator) -> Table:
    """cmi and qmi of the mixtures p a + (1 - p) b of two named states, and of states near them."""
    corners = {
        "Bell": families.bell(2),
        "MCS": families.maximally_correlated(2),
        "MMS": families.maximally_mixed(4),
    }
    tables = []
    for (first, a), (second, b) in itertools.combinations(corners.items(), 2):
        name = f"{first} + {second}"
        p = rng.random((size or 25_000, 1, 1))
        near = families.perturb(p * a + (1 - p) * b, _PERTURBATION, rng=rng)
        p = np.linspace(0, 1, size or 10_000)[:, None, None]
        tables.append({"family": name, "perturbed": 1, **_cmi_and_qmi(near)})
        tables.append({"family": name, "perturbed": 0, **_cmi_and_qmi(p * a + (1 - p) * b)})
    return stack(tables)


def _sample_maxima(size: int, rng: np.random.Generator) -> Table:
    """The maxima of cmi and qmi over a sample at each purity, and qmi where cmi is largest."""
    table = whole_sweep(_MEASURES, (2, 2), PURITIES_16, size, rng)
    indices = np.ravel(table["cmi"].argmax)
    best = [sampler[int(i)] for sampler, i in zip(table.samplers, indices, strict=True)]
    largest = {"max_cmi": table["cmi"].max, "qmi_at_max_cmi": measures.mutual_information(best)}
    return stack([{"purity": PURITIES_16, **largest, "max_qmi": table["qmi"].max, "states": size}])


def compute(size: int | None, rng: np.random.Generator) -> Tables:
    samples = stack(
        {"purity": purity, **_cmi_and_qmi(fp.random_states(4, purity, size or 2500, rng=rng))}
        for purity in PURITIES_10
    )
    grid = np.linspace(0.25, 1, 451)
    return {
        "samples": samples,
        "nearly_pure": _nearly_pure(size or 1_000_000, rng),
        "families": _families(size, rng),
        "maxima": _sample_maxima(size or 25_000, rng),
        "bounds": {
            "purity": grid,
            "max_qmi": np.asarray(fp.bounds.max_mutual_information(2, grid)),
            "line": (grid - 0.25) * 8 / 3,  # From (1/4, 0) to (1, 2)
        },
        "searched": two_qubit_maxima(_MEASURES, PURITIES_16, size, rng),
    }
