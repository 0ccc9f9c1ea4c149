"""Negativity, concurrence, and the paper's linear-entropy heuristics."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastpurity._checks.types import AnyArray, Floats
from fastpurity.measures._batch import Batch
from fastpurity.measures._entropies import purities
from fastpurity.measures._linear_algebra import as_doubles, eigenvalues
from fastpurity.measures._shannon import log_of_base
from fastpurity.measures._subsystems import Dims, Parts, chosen_parts, reduced, transposed_places
from fastpurity_kernels.measures.concurrence import concurrences


def _negativities(batch: Batch, dims: Dims, subsystem: Parts) -> Callable[[AnyArray], Floats]:
    sizes = batch.subsystems(dims, least=2)
    places = transposed_places(sizes, chosen_parts("subsystem", subsystem, sizes))

    def measure(chunk: AnyArray) -> Floats:
        values = eigenvalues(chunk, places)
        result: Floats = 0.0 - (values * (values < -batch.noise)).sum(axis=0)
        return result

    return measure


def negativity(
    rho: Any,
    dims: Dims = None,
    *,
    subsystem: Parts = 0,
    check: bool = True,
    workers: int | None = None,
) -> Any:
    """The summed size of the negative eigenvalues of the partial transpose.

    The cut lies between `subsystem`, which may be several, and the rest.

    >>> print(f"{fp.measures.negativity(fp.families.bell(2)):.12f}")
    0.500000000000
    """
    batch = Batch(rho, check, workers)
    return batch.map(_negativities(batch, dims, subsystem))


def log_negativity(
    rho: Any,
    dims: Dims = None,
    *,
    subsystem: Parts = 0,
    base: float = 2,
    check: bool = True,
    workers: int | None = None,
) -> Any:
    """log(1 + 2 `negativity`).

    >>> print(f"{fp.measures.log_negativity(fp.families.bell(4)):.12f}")
    2.000000000000
    """
    unit = log_of_base(base)
    return (
        np.log1p(2 * negativity(rho, dims, subsystem=subsystem, check=check, workers=workers))
        / unit
    )


def is_ppt(
    rho: Any,
    dims: Dims = None,
    *,
    subsystem: Parts = 0,
    check: bool = True,
    workers: int | None = None,
) -> Any:
    """Whether the partial transpose is positive, to rounding: whether `negativity` is 0.

    >>> fp.measures.is_ppt(fp.families.werner(2, [0.3, 0.4]))
    array([ True, False])
    """
    return negativity(rho, dims, subsystem=subsystem, check=check, workers=workers) == 0


def _two_qubits(name: str, batch: Batch) -> Batch:
    if batch.dim != 4 or batch.subsystems(None) != (2, 2):
        raise ValueError(f"{name} is defined for two qubits only, not for dimension {batch.dim}")
    return batch


def _concurrences(chunk: AnyArray) -> Floats:
    out = np.empty(len(chunk))
    concurrences(as_doubles(chunk), out)
    return out


def concurrence(rho: Any, *, check: bool = True, workers: int | None = None) -> Any:
    """Wootters' concurrence of two qubits.

    >>> print(f"{fp.measures.concurrence(fp.families.werner(2, 0.5)):.12f}")
    0.250000000000
    """
    return _two_qubits("concurrence", Batch(rho, check, workers)).map(_concurrences, cost=2)


def _delta_le(chunk: AnyArray, dims: tuple[int, ...]) -> tuple[Floats, Floats]:
    """ΔLE, and the purity of subsystem 0."""
    centre, local = 1 / chunk.shape[-1], purities(reduced(chunk, dims, [0]))
    return ((purities(chunk) - centre) - (local - 1 / dims[0])) / (1 - centre or 1), local


def delta_le(rho: Any, dims: Dims = None, *, check: bool = True, workers: int | None = None) -> Any:
    """The paper's ΔLE: ((μ - 1/N) - (μ_a - 1/d_a)) / (1 - 1/N), with a being subsystem 0.

    It is not an entanglement witness, and it can be negative. A pure product state has:

    >>> print(f"{fp.measures.delta_le(np.diag([1, 0, 0, 0])):.4f}")
    0.3333
    """
    batch = Batch(rho, check, workers)
    sizes = batch.subsystems(dims, least=2)
    return batch.map(lambda chunk: _delta_le(chunk, sizes)[0])


def delta_le_prime(rho: Any, *, check: bool = True, workers: int | None = None) -> Any:
    """The paper's heuristic for two qubits: √(2 (1 - μ_a) max(0, ΔLE)).

    >>> print(f"{fp.measures.delta_le_prime(fp.families.bell(2)):.4f}")
    1.0000
    """

    def measure(chunk: AnyArray) -> Floats:
        delta, local = _delta_le(chunk, (2, 2))
        result: Floats = np.sqrt(2 * (1 - local).clip(0) * delta.clip(0))
        return result

    return _two_qubits("delta_le_prime", Batch(rho, check, workers)).map(measure)
