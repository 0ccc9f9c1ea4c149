"""The laws and the accuracy promises in dimension 4096. It takes about ten minutes.

PYTHONPATH=tests/support python tests/slow/largest_dimension.py
"""

import numpy as np

import fastpurity as fp
import identity
from checks import SIGMAS, assert_follows, assert_mean, assert_spectra, dagger, purities
from fastpurity._tables import levels
from table_errors import worst_error

DIM = 4096


def show(what, value, limit):
    print(f"{what}: {value:.3g}", flush=True)
    assert value < limit


def tables():
    show("tables, MB", levels.level_tables(DIM).nbytes / 1e6, 400)
    show("error in the uniform variable", worst_error(DIM, 500), 1e-10)


def flat_law():
    for seed, purity in enumerate([1.001 / DIM, 2 / DIM, 3 / DIM, 0.01, 0.4, 0.99, 1 - 1e-9, None]):
        spectra = fp.random_spectra(DIM, purity, 20_000, rng=seed)
        assert_spectra(spectra, purity)
        show(f"identity at {purity}", np.abs(identity.scores(spectra, (0, 0, 0))).max(), SIGMAS)
    band = fp.Sampler(DIM, fp.Between(0.5, 0.6), rng=9)
    show("identity in a band", identity.worst_score(band, 20_000), SIGMAS)


def distribution():
    law = fp.purity_distribution(DIM)
    assert_follows(purities(np.random.default_rng(1).dirichlet(np.ones(DIM), 20_000)), law.cdf)
    radius, _, masses = law._purity.quadrature()
    show("error of the mean", abs((masses @ radius**2 + 1 / DIM) / law.mean() - 1), 1e-10)


def matrices():
    unitary = fp.random_unitaries(DIM, rng=1)
    show("U†U - I", np.abs(dagger(unitary) @ unitary - np.eye(DIM)).max(), 1e-13)
    assert_follows(np.abs(unitary.diagonal()) ** 2, lambda x: 1 - (1 - x) ** (DIM - 1))
    assert_mean(unitary.diagonal().real, 0)
    rho = fp.random_states(DIM, 0.5, rng=1)
    assert np.array_equal(rho, dagger(rho))
    show("trace and purity", max(abs(rho.trace() - 1), abs((np.abs(rho) ** 2).sum() - 0.5)), 1e-13)
    found = np.linalg.eigvalsh(rho)[::-1]
    show("eigenvalues", np.abs(found - fp.random_spectra(DIM, 0.5, rng=1)).max(), 1e-13)


def other_ensembles():
    show(
        "identity, Hilbert-Schmidt",
        identity.worst_score(fp.Sampler(DIM, ensemble="hs", rng=1), 400),
        SIGMAS,
    )
    bures = fp.random_spectra(DIM, ensemble="bures", rng=1)
    assert_spectra(bures)
    # The purity's relative spread is of order 1/N.
    show("Bures purity, relative", abs(purities(bures) * 2 * DIM / 5 - 1), 10 / DIM)


if __name__ == "__main__":
    for check in tables, flat_law, distribution, matrices, other_ensembles:
        check()
