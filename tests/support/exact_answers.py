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


def _corner(t, exact, **law):
    """Given a spectrum with λ_2 < t, P(ρ_00 >= t) is (λ_1 - t)^(N-1) / Π_(j>1) (λ_1 - λ_j).

    `exact` is the mean of that over `random_spectra(**law, size=10**7, rng=1)`, good to 0.3%.
    """
    return corner, law, {"at_least": t}, exact


#: A score, a law, a bound, and the exact share.
SHARES = {
    # A pure state has P(ρ_00 >= t) = (1 - t)^(N-1), and a real one of N = 3 has P(ρ_00 <= t) = √t.
    "common": (corner, {"dim": 4, "purity": 1}, {"at_least": 0.6}, 0.4**3),
    "pure": (corner, {"dim": 4, "purity": 1}, {"at_least": 0.999}, 1e-9),
    "real pure": (corner, {"dim": 3, "purity": 1, "real": True}, {"at_most": 1e-12}, 1e-6),
    "free flat": ("purity", {"dim": 4}, {"at_least": 0.99}, fp.purity_distribution(4).sf(0.99)),
    # P(least eigenvalue >= x) = (1 - N x)^(N² - 1)
    "free Hilbert-Schmidt": (
        least_eigenvalue,
        {"dim": 3, "ensemble": "hs"},
        {"at_least": 0.3},
        1e-8,
    ),
    "flat": _corner(0.76, 2.820e-10, dim=5, purity=0.6),
    "Hilbert-Schmidt": _corner(0.66, 9.361e-7, dim=4, purity=0.5, ensemble="hs"),
    "induced, low rank": _corner(0.74, 3.339e-8, dim=5, purity=0.6, ensemble=fp.Induced(3)),
    "Bures": _corner(0.74, 2.116e-6, dim=4, purity=0.6, ensemble="bures"),
    "free Bures": _corner(0.97, 3.481e-6, dim=3, ensemble="bures"),
}


def _scaled(function, scale):
    return lambda rho: scale * function(rho)


def _step(t):
    return lambda rho: 1.0 * (corner(rho) > t)


def _from(centre):
    return lambda rho: abs(corner(rho) - centre)


def _purity(rho):
    return fp.measures.purity(rho, check=False, workers=1)


def _purity_tails(dim, below, above, from_median=False):
    """The event that the free purity lies outside its quantiles at `below` and 1 - `above`.

    The score is the distance from their midpoint, or from the median in units of each side's.
    """
    law = fp.purity_distribution(dim)
    low, high = law.ppf(below), law.isf(above)
    centre = law.median() if from_median else (low + high) / 2

    def score(rho):
        offset = _purity(rho) - centre
        return np.maximum(offset / (low - centre), offset / (high - centre))

    return score, {"dim": dim}, {"at_least": 1}, below + above


def _both_ends(centre, gap):
    """The event that ρ_00 of a pure state of N = 4 is below `gap`, or as far above the centre."""
    exact = max(3 * gap - 3 * gap**2 + gap**3, 0) + (1 - 2 * centre + gap) ** 3
    return _from(centre), PURE, {"at_least": centre - gap}, exact


def _cliff(rho):
    return np.maximum(1 - 1e9 * corner(rho), corner(rho) - 0.999)


def _concurrence_tails(rho):
    """For two qubits in a pure state, P(C > c) = (1 - c²)^(3/2)."""
    concurrence = 2 * np.abs(np.linalg.det(rho[:, :, 0].reshape(-1, 2, 2))) / corner(rho)
    return np.maximum(1e-4 - concurrence, concurrence - (1 - 1e-9))


# ρ_00 is uniform for a pure qubit. For a pure state of N = 4 its density is 3 (1 - x)².
QUBIT, PURE = {"dim": 2, "purity": 1}, {"dim": 4, "purity": 1}
_SCALES = 1e-300, 1e-170, 1e-15, 1e15, 1e170, 1e300
#: As `MEANS`. Most steps lie near the edge of a stratum of Sobol points.
AWKWARD_MEANS = {
    "step": (_step(0.4999), QUBIT, 0.5001),
    "step further from the edge": (_step(0.499), QUBIT, 0.501),
    "step in a tail": (_step(0.997), QUBIT, 0.003),
    "step on a slope": (lambda rho: corner(rho) + _step(0.4999)(rho), QUBIT, 1.0001),
    "step against a slope": (lambda rho: corner(rho) - 0.3 * _step(0.4999)(rho), QUBIT, 0.34997),
    "staircase": (lambda rho: (8 * corner(rho) + 0.0004) // 1, QUBIT, 3.5004),
    "two-sided step": (lambda rho: 1.0 * (_from(0.5)(rho) > 0.2499), QUBIT, 0.5002),
    "step of N = 4": (_step(0.5), PURE, 0.125),
    **{f"step × {s:g}": (_scaled(_step(0.4999), s), QUBIT, 0.5001 * s) for s in _SCALES},
    **{f"smooth × {s:g}": (_scaled(corner, s), PURE, s / 4) for s in _SCALES},
}
#: Built-in measures of which a sample may hold only zeros. These means are not exact: each is that
#: of 1e8 states with the seed 10**6, and has a standard error of about 1% or less.
RARELY_POSITIVE_MEANS = {
    f"{measure} at {purity}": (measure, {"dim": (2, 2), "purity": purity}, value)
    for measure, purity, value in [
        ("negativity", 0.335, 1.136e-7),
        ("negativity", 0.337, 1.605e-6),
        ("negativity", 0.34, 1.2131e-5),
        ("concurrence", 0.335, 8.92e-7),
        ("concurrence", 0.34, 4.547e-5),
    ]
}
#: No interval is promised for these. The first variance is barely finite, and the second infinite.
SINGULAR_MEANS = {
    f"singular, power {power}": (lambda rho, p=power: corner(rho) ** p, QUBIT, 1 / (1 + power))
    for power in (-0.45, -0.8)
}
#: As `SHARES`.
AWKWARD_SHARES = {
    **{f"pure × {s:g}": (_scaled(corner, s), PURE, {"at_least": 0.99 * s}, 1e-6) for s in _SCALES},
    "staircase": (lambda rho: 100 * corner(rho) // 1, PURE, {"at_least": 99}, 1e-6),
    "two equal sides": (_from(0.5), QUBIT, {"at_least": 0.5 - 1e-6}, 2e-6),
}
#: As `SHARES`. Plain splitting loses one side of each of these events, or nearly does.
TWO_SIDED_SHARES = {
    "a lost side": _both_ends(0.499, 1e-10),
    "a lost side that a count can see": _both_ends(0.49, 1e-7),
    "a lost half": _both_ends(0.49500015, 3e-7),
    "a side that is nearly lost": _both_ends(0.475, 2e-4),
    "a side that falls short": _both_ends(0.499, -5e-4),
    "a cliff": (_cliff, PURE, {"at_least": 0}, 3e-9 + 1e-9),
    "tails of the concurrence": (_concurrence_tails, PURE, {"at_least": 0}, 1.5e-8),
    "equal tails of the purity": _purity_tails(9, 1e-6, 1e-6),
    "tails of the purity, from the median": _purity_tails(9, 1e-10, 1e-8, from_median=True),
    "their mirror image": _purity_tails(9, 1e-8, 1e-10, from_median=True),
    "tails of the purity, from the midpoint": _purity_tails(9, 1e-10, 1e-8),
}
