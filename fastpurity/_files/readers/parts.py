"""Real and imaginary parts that are stored apart. An antisymmetric table is never a state."""

import math
import re

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity._files.readers import axes, labels
from fastpurity._files.readers.contents import Entry, Stored

_LARGEST = 2**25  # Entries. A larger array streams, and so is not looked through.
_REAL = re.compile(r"real|re|(?<![a-z])r(?![a-z])")


def antisymmetric(stack: AnyArray) -> AnyArray:
    """For each real matrix, to within the rounding of the largest. Zero is so too."""
    with np.errstate(all="ignore"):
        misses = np.abs(stack + stack.swapaxes(-1, -2)).max(axis=(-1, -2))
        return np.asarray(misses <= 2e-3 * np.abs(stack).max(initial=0))


def paired(stack: AnyArray) -> AnyArray:
    """Matrices, with imaginary parts joined to real ones that they alternate with or follow."""
    if len(stack) % 2 or not stack.size or stack.imag.any():
        return stack
    imaginary, places = antisymmetric(stack.real), np.arange(len(stack))
    for pattern in places % 2 == 1, places >= len(stack) // 2:
        if (imaginary == pattern).all() or (imaginary != pattern).all():
            return np.asarray(stack[~imaginary].real + 1j * stack[imaginary].real)
    return stack


def joined(array: Stored, kets: bool) -> Stored:
    """As complex numbers, if a first or a last axis of two holds the parts."""
    shape = array.shape
    has_pairs = len(shape) > 2 - kets and 2 in (shape[0], shape[-1], *shape[-3:-2])
    if array.dtype.kind not in "if" or not has_pairs or not 0 < math.prod(shape) <= _LARGEST:
        return array
    whole = np.asarray(array)
    if kets:
        numbers = whole[..., 0] + 1j * whole[..., -1]
        are_pairs = shape[-1] == 2 and not labels.are_normalised(whole)
        return numbers if are_pairs and labels.are_normalised(numbers) else array
    if shape[-1] == shape[-2] and axes.likeness(whole.reshape(-1, *shape[-2:])) == axes.LIKE_STATES:
        return array
    for axis in -1, 0, -3:
        real, *others = np.moveaxis(whole, axis, 0) if shape[axis] == 2 else [whole]
        if others and real.shape[-1] == real.shape[-2]:
            numbers = real + 1j * others[0]
            if axes.likeness(numbers.reshape(-1, *real.shape[-2:])) != axes.UNLIKE and real.any():
                return numbers
    return array


def by_name(arrays: dict[str, Entry], names: list[str]) -> Entry | None:
    """One complex array, if these are just two that are named like rho_re and rho_im."""
    if len(names) != 2 or arrays[names[0]].shape != arrays[names[1]].shape:
        return None
    for real, imaginary in names, names[::-1]:
        low = real.lower()
        partners = {
            low[: found.start()] + word + low[found.end() :]
            for found in _REAL.finditer(low)
            for word in ("i", "im", "imag", "imaginary")
        }
        if imaginary.lower() in partners:
            first, second = arrays[real], arrays[imaginary]
            return first._replace(
                open=lambda a=first, b=second: np.asarray(a.open()) + 1j * np.asarray(b.open())  # type: ignore[misc]
            )
    return None
