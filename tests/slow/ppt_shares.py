"""Check the gallery's rare PPT shares in two ways that use no splitting.

    python tests/slow/ppt_shares.py [FOLDER]

FOLDER has the tables of `fastpurity study ppt`; without it they are computed. First, each rare
share must meet the count at its purity, where there is one. Second, from purity 0.7 on and up to
N = 9, it must meet an estimate by importance sampling, which shrinks the smaller Schmidt values of
the leading eigenvector. Both are held to 4 standard errors.
"""

import math
import sys
from pathlib import Path

import numpy as np

import fastpurity as fp

BATCH = 20_000


def weighted_hits(a, b, purity, scale, rng):
    """By local symmetry the leading ket is Σ √s_i |ii⟩. The small s_i are a Wishart matrix's."""
    dim, factor = a * b, rng.normal(size=(BATCH, a - 1, b - 1, 2)) @ [1, 1j]
    small = np.linalg.eigvalsh(factor @ factor.conj().swapaxes(1, 2)) * scale / 2
    large = (1 - small.sum(axis=1, keepdims=True)).clip(0)
    # The Haar density of the Schmidt values, over that of the proposal.
    weights = math.gamma(dim) / math.gamma(a) / math.gamma(b) * scale ** ((a - 1) * (b - 1))
    weights *= np.exp(small.sum(axis=1) / scale) * large[:, 0] ** (b - a)
    weights *= np.prod((large - small).clip(0) ** 2, axis=1)
    spectra = fp.random_spectra(dim, purity, BATCH, rng=rng)
    rest = 1 - spectra[:, 0]
    rho = np.zeros((BATCH, dim, dim), complex)
    rho[:, 0, 0] = spectra[:, 0]
    rho[:, 1:, 1:] = (
        fp.random_isospectral(spectra[:, 1:] / rest[:, None], rng=rng) * rest[:, None, None]
    )
    v = np.zeros((BATCH, dim))  # Its reflection sends the first axis to minus the ket.
    v[:, :: b + 1][:, :a] = np.sqrt(np.hstack([large, small]))
    v[:, 0] += 1
    mirror = np.eye(dim) - 2 * v[:, :, None] * v[:, None] / (v * v).sum(axis=1)[:, None, None]
    return weights * fp.measures.is_ppt(mirror @ rho @ mirror, (a, b), check=False)


def by_importance(a, b, purity, rng):
    scale = 0.3 * ((1 - purity) / purity / (a * b)) ** 2 / (b - 1)
    values = np.concatenate([weighted_hits(a, b, purity, scale, rng) for _ in range(a * b * 8)])
    return values.mean(), values.std() / len(values) ** 0.5


def main(folder=None):
    if folder:
        paths = (Path(folder, f"ppt-{name}.csv") for name in ("shares", "rare"))
        counted, rare = (np.genfromtxt(path, delimiter=",", names=True) for path in paths)
    else:
        counted, rare = fp.studies.compute("ppt").values()
    rng, worst = np.random.default_rng(1), 0
    columns = (rare[name] for name in ("dim_a", "dim_b", "purity", "share", "stderr"))
    for a, b, purity, share, error in zip(*columns, strict=True):
        others, a, b = {}, int(a), int(b)
        same = (counted["dim_a"] == a) & (counted["dim_b"] == b) & (counted["purity"] == purity)
        if same.any() and share * (states := counted["states"][same][0]) > 5:
            others["counting"] = counted["share"][same][0], (share / states) ** 0.5
        if purity >= 0.7 and a * b <= 9:
            others["importance"] = by_importance(a, b, purity, rng)
        for method, (other, its_error) in others.items():
            worst = max(worst, abs(sigmas := (share - other) / math.hypot(error, its_error)))
            print(
                f"{a} × {b} at {purity:.3f}: {share:.3e} ± {error / share:.0%}, by {method} "
                f"{other:.3e} ± {its_error / share:.0%}, {sigmas:+.1f} σ",
                flush=True,
            )
    return worst > 4


if __name__ == "__main__":
    sys.exit(int(main(*sys.argv[1:])))
