"""Means and shares whose values are known in closed form, for checking error bars."""

import numpy as np

import fastpurity as fp


def corner(rho):
    return rho[:, 0, 0].real


def corner_squared(rho):
    return corner(rho) ** 2


def corner_is_heavy(rho):
    return corner(rho) > 0.5


def least_eigenvalue(rho):
    return fp.linalg.eigvalsh(rho, workers=1)[:, 0]


def corner_tail(law, t, size=4_000_000):
    """P(ρ_00 >= t) is (λ_1 - t)^(N-1) / Π (λ_1 - λ_j) given a spectrum with λ_2 < t.

    Its mean over spectra, as used here, has a relative error below 1%.
    """
    spectra = fp.random_spectra(**law, size=size, rng=1)
    top = spectra[:, :1]
    tails = np.prod((top - t).clip(0) / (top - spectra[:, 1:]), axis=1)
    assert tails.std() / tails.mean() < 0.01 * size**0.5
    return tails.mean()


def _at_a_corner(t, **law):
    return corner, law, {"at_least": t}, lambda: corner_tail(law, t)


#: A function, a law and the exact mean. The Haar mean of ρ_00² is (1 + μ) / (N (N + 1)).
MEANS = {
    "qubit": (corner_squared, {"dim": 2, "purity": 0.8}, 1.8 / 6),
    "two qubits": (corner_squared, {"dim": 4, "purity": 0.7}, 1.7 / 20),
    "uniform, low rank": (
        corner_squared,
        {"dim": 6, "purity": fp.Uniform(0.5, 1), "rank": 3},
        1.75 / 42,
    ),
    "free": ("purity", {"dim": 5}, 2 / 6),
    "band of a qubit": ("purity", {"dim": 2, "purity": fp.Between(0.625, 1)}, 0.5 + 7 / 24),
    "share": (corner_is_heavy, {"dim": 4, "purity": 1}, 0.5**3),
}

#: A score, a law, a bound, and a function that gives the exact share.
SHARES = {
    "common": (corner, {"dim": 4, "purity": 1}, {"at_least": 0.6}, lambda: 0.4**3),
    "pure": (corner, {"dim": 4, "purity": 1}, {"at_least": 0.999}, lambda: 1e-9),
    "real pure": (corner, {"dim": 3, "purity": 1, "real": True}, {"at_most": 1e-12}, lambda: 1e-6),
    "free flat": (
        "purity",
        {"dim": 4},
        {"at_least": 0.99},
        lambda: fp.purity_distribution(4).sf(0.99),
    ),
    "free Hilbert-Schmidt": (
        least_eigenvalue,
        {"dim": 3, "ensemble": "hs"},
        {"at_least": 0.3},
        lambda: 1e-8,
    ),
    "flat": _at_a_corner(0.76, dim=5, purity=0.6),
    "Hilbert-Schmidt": _at_a_corner(0.66, dim=4, purity=0.5, ensemble="hs"),
    "induced, low rank": _at_a_corner(0.74, dim=5, purity=0.6, ensemble=fp.Induced(3)),
    "Bures": _at_a_corner(0.74, dim=4, purity=0.6, ensemble="bures"),
    "free Bures": _at_a_corner(0.97, dim=3, ensemble="bures"),
}
