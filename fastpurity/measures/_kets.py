"""Turn kets into projectors, without letting their rounding pass for entanglement.

A projector has more digits than its ket, so it does not show how precise the ket was. A ket that is
a product to within its rounding is therefore made an exact product first.
"""

import math

import numpy as np

from fastpurity._checks import arguments, output
from fastpurity._checks.arrays import in_doubles
from fastpurity._checks.types import AnyArray, Floats
from fastpurity.measures._dims import possible_splits
from fastpurity.measures._rounding import entry_errors, min_noise

_MAX_ROUNDS = 1000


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


def _mended(kets: AnyArray, errors: Floats) -> AnyArray:
    """Rounded kets, made products and unit vectors wherever rounding explains the difference."""
    dim = kets.shape[1]
    products = {split: _rounded_products(kets, errors, split) for split in possible_splits(dim)}
    # A second round changes only a ket near products across conflicting splits, as 2 × 3 and 3 × 2.
    is_moving, exact = np.ones(len(kets), bool), min_noise(kets.dtype, dim) / 2
    for _ in range(_MAX_ROUNDS):
        was_moving, is_moving = is_moving, np.zeros(len(kets), bool)
        for split, rows in products.items():
            rows = rows[was_moving[rows]]
            nearest = _nearest_products(kets[rows], split)
            is_off = np.linalg.norm(nearest - kets[rows], axis=1) > exact
            kets[rows[is_off]], is_moving[rows[is_off]] = nearest[is_off], True
        if not is_moving.any():
            break
    # A norm that validation would accept is left as it is.
    norms, limits = np.linalg.norm(kets, axis=1), np.linalg.norm(errors, axis=1)
    is_off = (abs(norms - 1) > arguments.state_tolerance(dim) / 4) & (abs(norms - 1) <= limits)
    kets[is_off] /= norms[is_off, None]
    return kets


def projectors(kets: AnyArray) -> AnyArray:
    """The projector |ψ⟩⟨ψ| of each ket along the last axis."""
    kets = kets if kets.dtype.kind in "fc" else kets.astype(float)  # Integers would overflow.
    out = output.allocate((*kets.shape, kets.shape[-1]), kets.dtype.newbyteorder("="))
    flat = kets.reshape(math.prod(kets.shape[:-1]), kets.shape[-1])
    errors = entry_errors(in_doubles(flat[:, None], as_complex=True))[:, 0]
    if len(rows := np.flatnonzero(errors.any(axis=1) & np.isfinite(errors).all(axis=1))):
        mended, flat = _mended(flat[rows].astype(complex), errors[rows]), flat.copy()
        flat[rows] = mended if kets.dtype.kind == "c" else mended.real
        kets = flat.reshape(kets.shape)
    np.multiply(kets[..., :, None], kets[..., None, :].conj(), out=out)
    return out
