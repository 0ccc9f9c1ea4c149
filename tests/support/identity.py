"""An exact test of any eigenvalue law at any purity. It shares no code with the package.

For the density p = Π λ^a Π |λ - λ'|^β / (λ + λ')^γ and any smooth f, take the field
V_i = λ_i (f(λ_i) - A - B λ_i), with A and B such that V keeps the trace and the purity. It vanishes
at the walls, so integration by parts gives E[div V + V · ∇ log p] = 0 at each fixed purity, and
hence for any mixture of purities. It says nothing of how the purities are spread.

A second field does: V_i = h(μ) λ_i (λ_i - μ) changes the purity μ, and obeys the same identity in
a band if h vanishes at its ends.
"""

import numpy as np

import fastpurity as fp

_ENTRIES = 2**15  # A slice that stays in cache.


def powers(sampler):
    """(a, β, γ) of the law that a sampler claims to have."""
    beta = 1 if sampler.real else 2
    if sampler.ensemble in ("flat", "bures"):
        return (0, 0, 0) if sampler.ensemble == "flat" else (-0.5, beta, beta / 2)
    if isinstance(sampler.ensemble, fp.Induced):
        sides = sampler.recipe["law"]["rank"], sampler.ensemble.ancilla
    else:
        assert sampler.ensemble == "hilbert-schmidt", "add this ensemble's exponents here"
        sides = sampler.dim, sampler.rank + (sampler.real and sampler.rank == sampler.dim)
    return beta * (abs(sides[0] - sides[1]) + 1) / 2 - 1, beta, 0


def steps(pilot):
    """Steps (logarithmic, centre, width) on order statistics, three of their deviations wide."""
    n = pilot.shape[1]
    plain = [(False, pilot[:, k]) for k in sorted({0, 1, 2, n // 2, n - 1})]
    return [
        (logarithmic, values.mean(), 3 * values.std())
        for logarithmic, values in [*plain, (True, np.log(pilot[:, -1].clip(1e-300)))]
        if values.std() > 1e-7 * abs(values.mean())  # Near purity 1, the largest hardly moves.
    ]


def _pair_forces(x, beta, gamma):
    """The gradient of the log of the factors that couple two eigenvalues."""
    force = np.zeros_like(x)
    for distance in range(1, len(x) if beta else 0):
        upper, lower = x[:-distance], x[distance:]
        apart, together = beta / (upper - lower), gamma / (upper + lower) if gamma else 0
        force[:-distance] += apart - together
        force[distance:] -= apart + together
    return force


def _residuals(x, law, chosen):
    """`x` has a column for each spectrum. A + Bλ is taken in a basis orthogonal under weights λ."""
    force = law[0] + x * _pair_forces(x, *law[1:])
    e = x - (x * x).sum(axis=0)
    weighted = x * e / (x * e * e).sum(axis=0)
    for logarithmic, centre, width in chosen:
        f = np.tanh(((np.log(x.clip(1e-300)) if logarithmic else x) - centre) / width)
        slope = (1 - f * f) / width * (1 if logarithmic else x)  # λ f'(λ)
        f -= (x * f).sum(axis=0)
        b = (weighted * f).sum(axis=0)
        g = f - b * e
        d = g + slope - x * b
        yield (d - x * d - weighted * (e * d + x * g) + g * force).sum(axis=0)


def band_residuals(spectra, law, band, centre, width):
    """Two rows whose means are 0 if the purities within `band` have the law's own density."""
    x = spectra.T.copy()
    mu = (x * x).sum(axis=0)
    e = x - mu
    rest = 2 - (len(x) + 1) * mu + (e * (law[0] + x * _pair_forces(x, *law[1:]))).sum(axis=0)
    a, b, c = np.tanh(np.array([mu - band.low, band.high - mu, mu - centre]) / width)
    h, slope = a * b, ((1 - a * a) * b - a * (1 - b * b)) / width
    fields = (h, slope), (h * c, slope * c + h * (1 - c * c) / width)
    return np.array([h * rest + 2 * slope * (x * e * e).sum(axis=0) for h, slope in fields])


def scores(spectra, law, band=None):
    """Each row's mean, in standard errors. The first few spectra serve only to place the steps."""
    pilot, kept = np.split(spectra, [max(len(spectra) // 50, 20)])
    chosen, mu, rows = steps(pilot), (pilot**2).sum(axis=1), []
    for part in np.array_split(kept, 1 + kept.size // _ENTRIES):
        spread = band_residuals(part, law, band, mu.mean(), mu.std()) if band else ()
        rows.append([*_residuals(part.T.copy(), law, chosen), *spread])
    found = np.hstack(rows)
    return found.mean(axis=1) / found.std(axis=1) * np.sqrt(found.shape[1])


def scores_of(sampler, spectra):
    band = sampler.purity if isinstance(sampler.purity, fp.Between) else None
    return scores(spectra[:, : sampler.rank], powers(sampler), band)


def worst_score(sampler, size):
    return np.abs(scores_of(sampler, sampler.spectra(0, size))).max()
