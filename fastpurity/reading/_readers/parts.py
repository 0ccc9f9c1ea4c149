"""Real and imaginary parts that are stored apart. An antisymmetric table is never a state."""

import functools
import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity.reading._readers import axes, labels
from fastpurity.reading._readers.contents import Entry, Stored, blocks

#: A word that names a real or an imaginary part. Its group is "re" or "im".
WORD = r"(?<![a-z])(re|im)(?:al|ag|aginary)?(?![a-z])"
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


class _Joined:
    """A complex array whose parts are read a block at a time.

    `stored` is the two parts, or one array that has them along its last axis.
    """

    def __init__(self, *stored: Stored) -> None:
        self._stored, self._is_one = stored, len(stored) == 1
        self.shape = stored[0].shape[:-1] if self._is_one else stored[0].shape
        self.ndim, self.dtype = len(self.shape), np.result_type(*(s.dtype for s in stored), "c8")

    def transpose(self, order: tuple[int, ...]) -> "_Joined":
        order += (self.ndim,) * self._is_one
        return _Joined(*(each.transpose(order) for each in self._stored))

    def _of(self, arrays: list[AnyArray]) -> AnyArray:
        real, imaginary = np.moveaxis(arrays[0], -1, 0) if self._is_one else arrays
        return np.asarray(real + 1j * imaginary, self.dtype)

    def __getitem__(self, slices: tuple[slice, ...]) -> AnyArray:
        return self._of([np.asarray(each[slices]) for each in self._stored])

    def __array__(self, *_: Any, **__: Any) -> AnyArray:
        return self._of(list(map(np.asarray, self._stored)))


def joined(array: Stored, kets: bool) -> Stored:
    """As complex numbers, if an axis of two holds the parts. A sample of it decides that."""
    shape, ndim = array.shape, array.ndim
    if array.dtype.kind not in "if" or ndim <= 2 - kets or 0 in shape:
        return array
    if kets:
        if shape[-1] != 2 or labels.are_normalised(next(blocks(array, 1))):
            return array
        return _Joined(array) if labels.are_normalised(next(blocks(_Joined(array), 1))) else array
    candidates = []
    for axis in dict.fromkeys([ndim - 1, 0, ndim - 3]):
        others = [other for other in range(ndim) if other != axis]
        if shape[axis] == 2 and shape[others[-1]] == shape[others[-2]]:
            candidates.append(_Joined(array.transpose((*others, axis))))
    if candidates and shape[-1] == shape[-2]:
        # Real parts are states too, so the sample must reach the end of the first axis.
        ends = (next(blocks(array, 2, fixed)) for fixed in [(), (slice(shape[0] - 1, None),)])
        if all(axes.likeness(block) == axes.LIKE_STATES for block in ends):
            return array
    for candidate in candidates:
        numbers = next(blocks(candidate, 2))
        known = np.where(np.isnan(numbers + numbers.swapaxes(-1, -2)), 0, numbers)
        if axes.likeness(known) != axes.UNLIKE and known.real.any():
            return candidate
    return array


def named_pairs(names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """Such as rho_re and rho_im, under the name rho."""
    known, pairs = {name.lower(): name for name in names}, {}
    for low, real in known.items():
        for found in _REAL.finditer(low) if len(low) < 100 else ():
            start, stop = found.span()
            for word in "i", "im", "imag", "imaginary":
                if imaginary := known.get(low[:start] + word + low[stop:]):
                    stem = (real[:start] + real[stop:]).strip("_/.")
                    pairs[stem if stem and stem.lower() not in known else f"{real}+{imaginary}"] = (
                        real,
                        imaginary,
                    )
    return pairs


def _whole(real: Entry, imaginary: Entry, names: tuple[str, str]) -> Stored:
    if real.shape != imaginary.shape:
        raise ValueError(f"the parts {' and '.join(names)} must have one shape")
    return _Joined(real.open(), imaginary.open())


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
