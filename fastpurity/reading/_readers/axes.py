"""Which two axes of an array are the matrices'."""

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity.reading._readers.contents import Stored, blocks

UNLIKE, HERMITIAN, LIKE_STATES = range(3)


def likeness(matrices: AnyArray) -> int:
    """Loosely, so that measured matrices pass."""
    with np.errstate(all="ignore"):
        matrices = matrices.astype(complex)
        asymmetry = np.abs(matrices - matrices.conj().swapaxes(1, 2)).max(initial=0)
        if not asymmetry <= 2e-3 * np.abs(matrices).max(initial=0):
            return UNLIKE
        return LIKE_STATES if (abs(np.einsum("nii->n", matrices) - 1) < 0.06).all() else HERMITIAN


def has_matrices(shape: tuple[int, ...]) -> bool:
    return len(shape) >= 2 and (shape[-1] == shape[-2] > 1 or shape[0] == shape[1] > 1)


def matrices_last(array: Stored, batch_axis: str | None, if_unsure: str | None) -> Stored:
    """`batch_axis` is "first", "last" or None. An error's message follows the array's name."""
    shape = array.shape
    readings = {"first": array} if len(shape) >= 2 and shape[-1] == shape[-2] else {}
    if len(shape) > 2 and shape[0] == shape[1]:
        readings["last"] = array.transpose((*range(2, len(shape)), 0, 1))
    if batch_axis and len(shape) > 2:
        readings = {axis: found for axis, found in readings.items() if axis == batch_axis}
    if not readings:
        raise ValueError(
            f"has shape {shape}, and so no square matrices"
            + (f" with the batch {batch_axis}" if batch_axis else "")
            + ("; if its rows are kets, pass `kets`" if len(shape) <= 2 else "")
        )
    if len(readings) == 1 or 0 in shape:
        return next(iter(readings.values()))
    first, last = (next(blocks(reading, 2)) for reading in readings.values())
    if likeness(first) != likeness(last):
        return readings["first" if likeness(first) > likeness(last) else "last"]
    if if_unsure or np.array_equal(first, last):
        return readings[if_unsure or "first"]
    raise ValueError(
        f"has shape {shape}, and its matrices may lie along its first or its last two axes; pass "
        "`batch_axis` as 'first' or 'last'"
    )
