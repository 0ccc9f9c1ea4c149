"""The array that a call fills: its dtype, its shape and its memory."""

import contextlib
import math
from typing import Any

import numpy as np

from fastpurity._checks import limits
from fastpurity._checks.arguments import batch_shape, require_unmasked, shown
from fastpurity._checks.types import AnyArray, Size

DOUBLE_ONLY = (np.dtype(np.float64),)
_REAL = (np.dtype(np.float64), np.dtype(np.float32))
_COMPLEX = (np.dtype(np.complex128), np.dtype(np.complex64))
_SURELY_FITS = 2**26  # For fewer bytes, reading the memory limit would cost more than it saves.
_STREAM = "stream it with Sampler.batches or save"


def matrix_dtypes(dtype: Any, real: bool) -> tuple[np.dtype[Any], ...]:
    """The dtypes that the result may have, with the default first."""
    allowed: tuple[np.dtype[Any], ...] = _REAL if real else _COMPLEX
    if dtype is None:
        return allowed
    with contextlib.suppress(TypeError, ValueError, SyntaxError):
        if np.dtype(dtype) in allowed:
            return (np.dtype(dtype),)
    name = getattr(dtype, "__name__", None) or shown(dtype)
    raise TypeError(f"dtype must be {allowed[0]} or {allowed[1]} when real={real}, not {name}")


def bytes_in_words(size: int) -> str:
    power = min(max(size.bit_length() - 1, 0) // 10, 6)
    return f"{size / 1024**power:.4g} {('B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB')[power]}"


def allocate(shape: tuple[int, ...], dtype: np.dtype[Any], remedy: str = _STREAM) -> AnyArray:
    size = math.prod(shape) * dtype.itemsize
    if size < _SURELY_FITS or size <= limits.memory():
        try:
            return np.empty(shape, dtype)
        except MemoryError:
            pass
    raise MemoryError(
        f"a result of shape {shape} takes {bytes_in_words(size)}, which is more than the "
        f"available memory; {remedy}"
    )


def _check_out(out: Any, sample: tuple[int, ...], dtypes: tuple[np.dtype[Any], ...]) -> None:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    require_unmasked("out", out)
    if out.dtype not in dtypes:
        raise TypeError(f"out must have dtype {' or '.join(map(str, dtypes))}, not {out.dtype}")
    if out.shape[-len(sample) :] != sample:
        raise ValueError(f"out must have a shape that ends in {sample}, not {out.shape}")
    if not out.flags.c_contiguous:
        raise ValueError("out must be C-contiguous")
    if not out.flags.writeable:
        raise ValueError("out must be writable, but is read-only")


def _broadcasts(shape: tuple[int, ...], batch: tuple[int, ...]) -> bool:
    pairs = zip(reversed(shape), reversed(batch), strict=False)
    return len(shape) <= len(batch) and all(have in (1, want) for have, want in pairs)


def prepare(
    out: AnyArray | None,
    size: Size,
    sample: tuple[int, ...],
    dtypes: tuple[np.dtype[Any], ...],
    parameter: tuple[str, tuple[int, ...]] = ("", ()),
    remedy: str = _STREAM,
) -> AnyArray:
    """Check `out`, or make it. `parameter` is the name and shape of an argument to broadcast.

    `remedy` says what to do if the result does not fit in memory.
    """
    batch = batch_shape(size)
    name, shape = parameter
    if out is not None:
        _check_out(out, sample, dtypes)
        if batch is not None and batch + sample != out.shape:
            raise ValueError(f"out must have shape {batch + sample}, not {out.shape}")
        batch = out.shape[: -len(sample)]
    if batch is None:
        batch = shape
    if shape and not _broadcasts(shape, batch):
        raise ValueError(
            f"{name} has batch shape {shape}, which does not broadcast to size {batch}"
        )
    return allocate(batch + sample, dtypes[0], remedy) if out is None else out
