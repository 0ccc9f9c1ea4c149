"""Turn kets into projectors, without letting their rounding pass for entanglement.

A projector has more digits than its ket, so it does not show how precise the ket was. A ket that is
a product to within its rounding is therefore made an exact product first.
"""

import math

import numpy as np

from fastpurity._checks import output
from fastpurity._checks.arrays import in_doubles
from fastpurity._checks.types import AnyArray, Floats
from fastpurity.measures._dims import possible_splits
from fastpurity.measures._rounding import MARGIN, entry_errors, min_noise, with_white_noise


def _across(kets: AnyArray, split: tuple[int, int, int]) -> AnyArray:
    """Each ket as a matrix, whose row index is that of the middle subsystem of `split`."""
    left, size, right = split
    return kets.reshape(-1, *split).swapaxes(1, 2).reshape(-1, size, left * right)


def _nearest_products(kets: AnyArray, split: tuple[int, int, int]) -> AnyArray:
    """The leading term of each ket's Schmidt decomposition."""
    left, size, right = split
    u, s, vh = np.linalg.svd(_across(kets, split), full_matrices=False)
    terms = (s[:, :1, None] * u[:, :, :1] * vh[:, :1]).reshape(-1, size, left, right)
    return np.asarray(terms.swapaxes(1, 2).reshape(kets.shape))


def _rounded_products(kets: AnyArray, errors: Floats, split: tuple[int, int, int]) -> AnyArray:
    """The rows that could be products across `split`, given the `errors` B of their entries."""
    # Every 2 × 2 minor of a product is 0. Testing one spares most kets their SVD.
    sizes, m = np.linalg.norm(errors, axis=1), _across(kets, split)
    rows = np.flatnonzero(abs(m[:, 0, 0] * m[:, 1, 1] - m[:, 0, 1] * m[:, 1, 0]) <= 2 * sizes)
    # The remainder R of a rounded product has ‖R‖² ≤ Σ |R_i| B_i + 2 ‖R‖ ‖B‖².
    rests = abs(kets[rows] - _nearest_products(kets[rows], split))
    gaps = np.linalg.norm(rests, axis=1)
    bounds = (rests * errors[rows]).sum(axis=1) + gaps * 2 * sizes[rows] ** 2
    return np.asarray(rows[gaps**2 <= bounds + gaps * min_noise(kets.dtype, kets.shape[1])])


def _mended(kets: AnyArray, errors: Floats) -> tuple[AnyArray, Floats]:
    """Rounded kets, made products and unit vectors wherever rounding explains the difference.

    A ket can be near products across splits that exclude each other, such as 2 × 3 and 3 × 2. The
    second array holds the distance from them that then remains, and is otherwise 0.
    """
    dim, gaps = kets.shape[1], np.zeros(len(kets))
    exact = min_noise(kets.dtype, dim) / 2
    products = {split: _rounded_products(kets, errors, split) for split in possible_splits(dim)}
    for split, rows in products.items():
        nearest = _nearest_products(kets[rows], split)
        is_off = np.linalg.norm(nearest - kets[rows], axis=1) > exact
        kets[rows[is_off]] = nearest[is_off]
    for split, rows in list(products.items())[:-1]:
        gap = np.linalg.norm(_nearest_products(kets[rows], split) - kets[rows], axis=1)
        gaps[rows] = np.maximum(gaps[rows], gap * (gap > MARGIN * exact))
    norms, limits = np.linalg.norm(kets, axis=1), np.linalg.norm(errors, axis=1)
    is_off = (abs(norms - 1) > exact) & (abs(norms - 1) <= limits)
    kets[is_off] /= norms[is_off, None]
    return kets, gaps


def projectors(kets: AnyArray) -> AnyArray:
    """The projector |ψ⟩⟨ψ| of each ket along the last axis."""
    kets = kets if kets.dtype.kind in "fc" else kets.astype(float)  # Integers would overflow.
    *batch, dim = kets.shape
    out = output.allocate((math.prod(batch), dim, dim), kets.dtype.newbyteorder("="))
    kets = kets.reshape(len(out), dim)
    errors = entry_errors(in_doubles(kets[:, None], as_complex=True))
    if not np.count_nonzero(errors):  # This shortcut is for speed, in calls for a single ket.
        np.multiply(kets[:, :, None], kets[:, None].conj(), out=out)
        return out.reshape(*batch, dim, dim)
    rows = np.flatnonzero(errors.any(axis=(1, 2)) & np.isfinite(errors).all(axis=(1, 2)))
    (mended, gaps), kets = _mended(kets[rows].astype(complex), errors[rows, 0]), kets.copy()
    kets[rows] = mended if kets.dtype.kind == "c" else mended.real
    np.multiply(kets[:, :, None], kets[:, None].conj(), out=out)
    # A ket that is not quite a product needs white noise of more than its distance from one.
    rows, gaps = rows[gaps > 0], gaps[gaps > 0]
    out[rows] = with_white_noise(out[rows], MARGIN * gaps)
    return out.reshape(*batch, dim, dim)
