"""The heuristics ΔLE and ΔLE' of Alsing et al., from linear entropies 1 - Tr ρ²."""

from __future__ import annotations

import numpy as np

from fastpurity._checks.types import Floats, States, Values
from fastpurity.measures._chunks import Chunk
from fastpurity.measures._dims import ONLY_BIPARTITION, CheckedDims, Dims, Needs
from fastpurity.measures._entropies import purities
from fastpurity.measures._subsystems import Indices, bipartition, reduction
from fastpurity.measures.catalogue import Evaluator, apply, described


def _difference(chunk: Chunk, reduced: Chunk) -> tuple[Floats, Floats]:
    """ΔLE, and the purity μ_a of the reduced state, whose dimension is d_a."""
    # ΔLE = ((μ - 1/N) - (μ_a - 1/d_a)) / (1 - 1/N), with a denominator of 1 at N = 1
    centre, local = 1 / chunk.array.shape[1], purities(reduced)
    excess = (purities(chunk) - centre) - (local - 1 / reduced.array.shape[1])
    return excess / (1 - centre or 1), local


def _delta_le(dims: CheckedDims, subsystem: Indices) -> Evaluator:
    reduce = reduction(dims, bipartition(subsystem, dims))
    return lambda chunk: _difference(chunk, reduce(chunk))[0]


@described(_delta_le, needs=Needs.BIPARTITION, cost=0.3)
def delta_le(
    rho: States,
    dims: Dims = None,
    *,
    subsystem: Indices = ONLY_BIPARTITION,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The difference of linear entropies, ΔLE = ((μ - 1/N) - (μ_a - 1/d_a)) / (1 - 1/N).

    Here μ and N are the purity and dimension of the whole state, and μ_a and d_a are those of the
    reduced state of `subsystem`. This is a heuristic of Alsing et al., the paper whose sampling
    method fastpurity implements.

    Returns
    -------
    float or ndarray
        ΔLE for each state. It can be negative.

    Notes
    -----
    ΔLE is not an entanglement witness: a pure product state of two qubits has ΔLE = 1/3.
    Entanglement follows only from ΔLE > (d_b - 1)/(N - 1), where d_b = N/d_a. That inequality says
    that the whole state is purer than that reduced state.

    Examples
    --------
    >>> print(f"{fp.measures.delta_le(np.diag([1, 0, 0, 0])):.4f}")
    0.3333
    """
    return apply(delta_le, rho, dims, check, workers, subsystem)


def _delta_le_prime(dims: CheckedDims) -> Evaluator:
    reduce = reduction(dims, [0])

    def evaluate(chunk: Chunk) -> Floats:
        delta, local = _difference(chunk, reduce(chunk))
        # ΔLE' = √(2 (1 - μ_a) max(ΔLE, 0)). The root would turn the rounding error of a pure
        # subsystem into 1e-8, so 1 - μ_a counts as 0 if it is below four times the noise.
        # The test divides by 4, since a huge `tol` would overflow if it were multiplied.
        mixedness = np.where((1 - local) / 4 < chunk.noise, 0, 1 - local)
        result: Floats = np.sqrt(2 * mixedness * np.maximum(delta, 0))
        return result

    return evaluate


@described(_delta_le_prime, needs=Needs.TWO_QUBITS, cost=0.3, ceiling=lambda dims, **_: 1.0)
def delta_le_prime(
    rho: States, *, tol: float | None = None, check: bool = True, workers: int | None = None
) -> Values:
    """The two-qubit heuristic ΔLE′ = √(2 (1 - μ_a) max(0, ΔLE)) of Alsing et al.

    Here μ_a is the purity of the reduced state of qubit 0, and ΔLE is the difference of linear
    entropies, `delta_le`.

    Returns
    -------
    float or ndarray
        ΔLE′ for each state.

    Examples
    --------
    >>> print(f"{fp.measures.delta_le_prime(fp.families.bell(2)):.4f}")
    1.0000
    """
    return apply(delta_le_prime, rho, None, check, workers, tol)
