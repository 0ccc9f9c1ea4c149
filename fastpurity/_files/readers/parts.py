"""Real and imaginary parts that are stored apart. An antisymmetric table is never a state."""

import functools
import math
import re
from collections.abc import Iterable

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


def has_a_lone_imaginary_part(array: AnyArray) -> bool:
    if array.shape[-1] != array.shape[-2] or array.dtype.kind == "c" or not array.size:
        return False
    sizes = np.abs(array).max(axis=(-1, -2))
    return bool((antisymmetric(array) & (sizes > 2e-3 * sizes.max())).any())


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
            known = np.where(np.isnan(numbers + numbers.swapaxes(-1, -2)), 0, numbers)
            if (
                axes.likeness(known.reshape(-1, *real.shape[-2:])) != axes.UNLIKE
                and known.real.any()
            ):
                return numbers
    return array


def named_pairs(names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """Such as rho_re and rho_im, under the name rho."""
    known, pairs = {name.lower(): name for name in names}, {}
    for low, real in known.items():
        for found in _REAL.finditer(low) if len(low) < 100 else ():
            start, stop = found.span()
            for word in "i", "im", "imag", "imaginary":
                if imaginary := known.get(low[:start] + word + low[stop:]):
                    stem = (real[:start] + real[stop:]).strip("_/")
                    pairs[stem if stem and stem.lower() not in known else f"{real}+{imaginary}"] = (
                        real,
                        imaginary,
                    )
    return pairs


def _whole(real: Entry, imaginary: Entry, names: tuple[str, str]) -> AnyArray:
    if real.shape != imaginary.shape:
        raise ValueError(f"the parts {' and '.join(names)} must have one shape")
    return np.asarray(np.asarray(real.open()) + 1j * np.asarray(imaginary.open()))


def with_wholes(arrays: dict[str, Entry]) -> dict[str, Entry]:
    """With one complex array in place of each pair of named parts."""
    found = dict(arrays)
    numeric = [
        key for key, entry in arrays.items() if entry.is_numeric and math.prod(entry.shape) > 1
    ]
    for stem, names in named_pairs(numeric).items():
        real, imaginary = (found.pop(name, arrays[name]) for name in names)
        found[stem] = real._replace(open=functools.partial(_whole, real, imaginary, names))
    return found
