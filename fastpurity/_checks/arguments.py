"""Checks of the arguments that the public functions share. Each error names its argument."""

import math
import numbers
import operator
import os
import reprlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastpurity._checks.types import AnyArray, Floats
from fastpurity_kernels.pipeline.plan import MAX_INDEX

MAX_DIM = 4096
MAX_VECTOR_DIM = 2**24  # For kets and factors, whose size is linear in the dimension.
MAX_PURITIES = 100_000  # The maximum number of points on one curve.

_NUMBERS = (int, float, numbers.Real)  # The built-in types first, for speed.
_IMMUTABLE = (int, float, str, type, np.number, np.dtype)
shown = reprlib.repr


def integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    if type(value) is not int:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool | np.bool_ | np.ndarray) or not hasattr(value, "__index__"):
            raise TypeError(f"{name} must be an integer, not {shown(value)}")
        value = operator.index(value)
    if value < low or (high is not None and value > high):
        allowed = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be {allowed}, not {shown(value)}")
    return int(value)


def count(name: str, value: Any, low: int = 0) -> int:
    """An integer that may be written as a float, such as 1e6."""
    if isinstance(value, float | np.floating):
        if not float(value).is_integer():
            raise ValueError(f"{name} must be a whole number, not {value}")
        value = int(value)
    return integer(name, integer(name, value, low), low, MAX_INDEX)


def number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        require_unmasked(name, value)
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, _NUMBERS):
        raise TypeError(f"{name} must be a real number, not {shown(value)}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large: {shown(value)}") from None


def flag(name: str, value: Any) -> bool:
    if value is not True and value is not False and not isinstance(value, np.bool_):
        raise TypeError(f"{name} must be True or False, not {shown(value)}")
    return bool(value)


def choice(name: str, value: Any, *allowed: str | None) -> Any:
    if not isinstance(value, str | None) or value not in allowed:
        raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, not {shown(value)}")
    return value


def require_unmasked(name: str, value: Any) -> None:
    """Raise for masked entries, since `numpy.asarray` would silently use what lies under them."""
    if isinstance(value, list | tuple):
        for item in value if value and not np.isscalar(value[0]) else ():
            require_unmasked(name, item)
    elif hasattr(value, "_mask") and np.ma.is_masked(value):
        raise ValueError(f"{name} must not have masked entries; fill them or leave them out")


def as_array(name: str, value: Any) -> AnyArray:
    require_unmasked(name, value)
    try:
        return np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array, not {shown(value)}") from None


def numeric_array(name: str, value: Any) -> AnyArray:
    array = value if type(value) is np.ndarray else as_array(name, value)
    if array.dtype.kind not in "cfiub":
        raise TypeError(f"{name} must hold real or complex numbers, not {array.dtype}")
    return array


def real_array(name: str, value: Any) -> Floats:
    array = as_array(name, value)
    if array.dtype == object:  # Such as an array of fractions.
        return np.array([number(name, item) for item in array.flat]).reshape(array.shape)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, not {shown(value)}")
    return array.astype(np.float64, copy=False)


def within(name: str, value: Any, low: float, high: float) -> Floats:
    """A real array whose entries all lie in [low, high]."""
    array = real_array(name, value)
    for extreme in (array.min(), array.max()) if array.size else ():
        if not low <= extreme <= high:
            raise ValueError(f"{name} must be from {low:g} to {high:g}, not {extreme}")
    return array


def is_sequence(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def are_safe_keys(*values: Any) -> bool:
    """Whether a typed cache may stand in for the checks of these values.

    Such a cache cannot tell (2, 2) from (2.0, 2.0), or (1, 0) from (True, False), although only
    the first of each pair is valid. Nor can it see that a mutable object has changed.
    """
    for value in values:
        if type(value) is tuple:
            for item in value:
                if type(item) is not int:
                    return False
        elif value is not None and not isinstance(value, _IMMUTABLE):
            return False
    return True


def dimension_and_dims(
    dim: Any, low: int = 1, high: int = MAX_DIM
) -> tuple[int, tuple[int, ...] | None]:
    """The dimension, and the subsystem sizes if `dim` is a sequence of them."""
    dims = None
    if type(dim) is not int and is_sequence(dim):
        if len(dim) == 0:
            raise ValueError("dim must not be an empty sequence")
        dims = tuple(integer("each entry of dim", size, 1) for size in dim)
        dim = math.prod(dims)
    if type(dim) is int and high < dim <= MAX_VECTOR_DIM:
        raise ValueError(
            f"dim must be from {low} to {high}, not {dim}; only fp.random_factors and "
            "fp.random_kets draw larger states"
        )
    return integer("dim", dim, low, high), dims


def dimension(dim: Any, low: int = 1, high: int = MAX_DIM) -> int:
    return dimension_and_dims(dim, low, high)[0]


def batch_shape(size: Any) -> tuple[int, ...] | None:
    if size is None:
        return None
    return tuple(count("size", length) for length in (size if is_sequence(size) else [size]))


def index_range(start: Any, total: int) -> range:
    """The indices of `total` samples from `start` on."""
    start = count("start", start)
    return range(start, count("start + total", start + total))


def indices(given: Any) -> AnyArray:
    """An array of sample indices, in any order."""
    array = as_array("indices", given)
    if array.size and array.dtype.kind not in "iu":
        way = "; numpy.flatnonzero turns a mask into indices" if array.dtype == bool else ""
        raise TypeError(f"indices must be integers below 2**62, not {array.dtype}{way}")
    for end in (array.min(), array.max()) if array.size else ():
        integer("each index", end, 0, MAX_INDEX - 1)
    return array


def workers(value: Any) -> int | None:
    return None if value is None else integer("workers", value, 1)


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        allowed = "None, a non-negative integer, a SeedSequence, a BitGenerator or a Generator"
        raise type(error)(f"rng must be {allowed}, not {shown(rng)}") from None


def random_bits(rng: Any) -> np.random.BitGenerator | None:
    """The bit generator that supplies a key, or None for the system's entropy, which is faster."""
    if rng is None:
        return None
    return (rng if type(rng) is np.random.Generator else generator(rng)).bit_generator


def log_of_base(base: Any) -> float:
    base = number("base", base)
    if not 1 < base < math.inf:
        raise ValueError(f"base must be a finite number above 1, not {base}")
    return math.log(base)


def file_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a string or a Path, not {shown(path)}")
    return Path(path)


def spectra(name: str, value: Any) -> Floats:
    """Probability vectors along the last axis, sorted in descending order and renormalised."""
    array = real_array(name, value)
    if array.ndim == 0 or not 1 <= array.shape[-1] <= MAX_DIM:
        raise ValueError(f"{name} must have 1 to {MAX_DIM} entries, not shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, not {shown(value)}")
    slack = state_tolerance(array.shape[-1])
    if array.size and not -slack <= array.min() <= array.max() <= 1 + slack:
        wrong = array.min() if array.min() < -slack else array.max()
        raise ValueError(f"{name} must have entries from 0 to 1, not {wrong}")
    totals = array.sum(axis=-1, keepdims=True)
    if (np.abs(totals - 1) > slack).any():
        raise ValueError(f"{name} must sum to 1, not {totals.flat[np.abs(totals - 1).argmax()]}")
    array = -np.sort(-array.clip(0), axis=-1)
    result: Floats = array / array.sum(axis=-1, keepdims=True)
    return result


def state_tolerance(dim: int) -> float:
    """How far input may be from a valid state. This allows for single precision or 8 digits."""
    return 1e-6 + dim * 1e-8


def purity_row(name: str, value: Any) -> Floats:
    """The purities of a curve, as a one-dimensional array."""
    row = np.atleast_1d(real_array(name, value))
    if row.ndim != 1 or not 1 <= len(row) <= MAX_PURITIES:
        raise ValueError(
            f"{name} must be a 1-D array of 1 to {MAX_PURITIES} values, not of shape {row.shape}"
        )
    return row


def confidence(value: Any) -> float:
    if not 0 < (level := number("confidence", value)) < 1:
        raise ValueError(f"confidence must be between 0 and 1, not {level}")
    return level
