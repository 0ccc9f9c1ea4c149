"""The simplex of eigenvalues, its Weyl chamber, and spectra of fixed purity within them."""

import numpy as np

import fastpurity as fp
from fastpurity._checks.types import Floats
from fastpurity.studies.tables import Tables, stack

TABLES = ("vertices", "samples")
_PURITIES = {
    3: (0.3334, 0.35, 0.40, 0.50, 0.60, 0.70, 0.80, 0.90, 0.95, 0.99),
    4: (0.3334, 0.40, 0.55, 0.75),
}
_SIZES = {3: 600, 4: 3000}  # The paper does not give its sample sizes.


def _coordinates(spectra: Floats) -> dict[str, Floats]:
    """The coordinates c_k = (λ_1 + … + λ_(k-1) - (k-1) λ_k) / √(k(k-1)), or 0 for k > N."""
    dim = spectra.shape[1]
    c = np.pad((spectra @ fp.chamber.basis(dim).T)[:, :0:-1], ((0, 0), (0, 4 - dim)))
    return {"c2": c[:, 0], "c3": c[:, 1], "c4": c[:, 2]}


def compute(size: int | None, rng: np.random.Generator) -> Tables:
    vertices = stack(
        {"dim": dim, "shape": shape, **_coordinates(corners)}
        for dim in (2, 3, 4)
        for shape, corners in (("simplex", np.eye(dim)), ("chamber", fp.chamber.vertices(dim)))
    )
    samples = []
    for dim, purities in _PURITIES.items():
        for purity in purities:
            spectra = fp.random_spectra(dim, purity, size or _SIZES[dim], rng=rng)
            spectra = rng.permuted(spectra, axis=1)  # Fill the simplex, not only the chamber.
            ordered = (np.diff(spectra) <= 0).all(axis=1).astype(int)
            samples.append(
                {"dim": dim, "purity": purity, "in_chamber": ordered, **_coordinates(spectra)}
            )
    return {"vertices": vertices, "samples": stack(samples)}
