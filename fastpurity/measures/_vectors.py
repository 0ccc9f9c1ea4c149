"""States as real vectors of expectation values, and back."""

from __future__ import annotations

import math
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray, Floats, Matrices, States
from fastpurity.measures._chunks import Chunk
from fastpurity.measures._subsystems import LINEAR
from fastpurity.measures.catalogue import Evaluator, Gives, Sizes, apply, described

_PAULIS = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, -1j, 1j, 0], [1, 0, 0, -1]])  # Flattened.


def _qubits(dim: int) -> int:
    if dim & (dim - 1):
        raise ValueError(f"a Pauli vector needs a dimension that is a power of 2, not {dim}")
    return dim.bit_length() - 1


def _on_each_qubit(matrix: AnyArray, rows: AnyArray, qubits: int) -> AnyArray:
    """Apply a 4 x 4 matrix along each base-4 digit of the index within a row."""
    count = len(rows)
    for _ in range(qubits):  # Each pass takes the last digit, and puts it first.
        turned = rows.reshape(-1, 4) @ matrix.T
        rows = turned.reshape(count, 4 ** (qubits - 1), 4).swapaxes(1, 2)
    return rows.reshape(count, 4**qubits)


def _pauli(dims: Sizes) -> Evaluator:
    n = _qubits(dims[0])
    by_qubit = [0, *(axis for qubit in range(1, n + 1) for axis in (qubit, qubit + n))]

    def evaluate(chunk: Chunk) -> Floats:
        digits = chunk.states.reshape(len(chunk), *(2, 2) * n).transpose(by_qubit)
        return _on_each_qubit(_PAULIS.conj(), digits, n).real.copy()

    return evaluate


@described(_pauli, gives=Gives.VECTOR, **LINEAR)
def pauli_vector(rho: States, *, check: bool = True, workers: int | None = None) -> Floats:
    """The expectation Tr(ρ P) of every product P of Pauli matrices, for n qubits.

    Returns
    -------
    ndarray of shape ``(..., 4**n)``
        In the order I, X, Y, Z, with subsystem 0 slowest. The first entry is the trace.

    Examples
    --------
    >>> fp.measures.pauli_vector(np.diag([0.75, 0.25]))
    array([1. , 0. , 0. , 0.5])
    """
    return cast("Floats", apply("pauli_vector", rho, None, check, workers))


def _rows(v: ArrayLike, missing: int, allowed: str) -> tuple[Floats, tuple[int, ...]]:
    """The vectors as rows, and the shape of their matrices."""
    vectors = arguments.real_array("v", v)
    entries = vectors.shape[-1] + missing if vectors.ndim else 0
    dim = math.isqrt(entries)
    if not 1 <= dim <= arguments.MAX_DIM or dim * dim != entries:
        raise ValueError(f"v must have a last axis of {allowed}, not shape {vectors.shape}")
    if not (np.abs(vectors) < 1e300).all():
        raise ValueError("v must be finite")
    batch = vectors.shape[:-1]
    return vectors.reshape(math.prod(batch), entries - missing), (*batch, dim, dim)


def from_pauli_vector(v: ArrayLike) -> Matrices:
    """The inverse of `pauli_vector`.

    Parameters
    ----------
    v : array_like of shape ``(..., 4**n)``
        Expectation values.

    Returns
    -------
    ndarray of shape ``(..., 2**n, 2**n)``
        Hermitian matrices. From measured values they need not be states: see `nearest_state`.

    Examples
    --------
    >>> fp.measures.from_pauli_vector([1, 1, 0, 0]).real
    array([[0.5, 0.5],
           [0.5, 0.5]])
    """
    rows, shape = _rows(v, 0, "4**n")
    n = _qubits(shape[-1])
    digits = _on_each_qubit(_PAULIS.T / 2, rows + 0j, n).reshape(len(rows), *(2, 2) * n)
    return digits.transpose(0, *range(1, 2 * n, 2), *range(2, 2 * n + 1, 2)).reshape(shape)


def _gell_mann_places(dim: int) -> tuple[AnyArray, ...]:
    """Rows and columns below the diagonal, and the place of each pair of entries in a vector.

    Then k = 1 to N - 1, the places of the diagonal matrices, and their scales.
    """
    row, column = np.tril_indices(dim, -1)
    k = np.arange(1, dim)
    return row, column, row * row - 1 + 2 * column, k, k * k + 2 * k - 1, np.sqrt(2 / (k * (k + 1)))


def _gell_mann(dims: Sizes) -> Evaluator:
    row, column, pairs, k, diagonals, scales = _gell_mann_places(dims[0])

    def evaluate(chunk: Chunk) -> Floats:
        out = np.empty((len(chunk), dims[0] ** 2 - 1))
        below, diagonal = 2 * chunk.states[:, row, column], np.einsum("nii->ni", chunk.states).real
        out[:, pairs], out[:, pairs + 1] = below.real, below.imag
        out[:, diagonals] = (diagonal.cumsum(axis=1)[:, :-1] - k * diagonal[:, 1:]) * scales
        return out

    return evaluate


@described(_gell_mann, gives=Gives.VECTOR, **LINEAR)
def gell_mann_vector(rho: States, *, check: bool = True, workers: int | None = None) -> Floats:
    """The expectation Tr(ρ G) of every generalised Gell-Mann matrix G, where Tr G² = 2.

    For each level k from 1 on come the symmetric and the antisymmetric matrix that join it to
    each level below, and then one diagonal matrix.

    Returns
    -------
    ndarray of shape ``(..., N**2 - 1)``
        X, Y and Z for a qubit, and λ₁ to λ₈ for a qutrit.

    Examples
    --------
    >>> fp.measures.gell_mann_vector(np.diag([0.75, 0.25]))
    array([0. , 0. , 0.5])
    """
    return cast("Floats", apply("gell_mann_vector", rho, None, check, workers))


def from_gell_mann_vector(v: ArrayLike) -> Matrices:
    """The inverse of `gell_mann_vector`: I/N + Σ v G / 2.

    Parameters
    ----------
    v : array_like of shape ``(..., N**2 - 1)``
        Expectation values.

    Returns
    -------
    ndarray of shape ``(..., N, N)``
        Hermitian matrices of trace 1, which need not be positive.

    Examples
    --------
    >>> fp.measures.from_gell_mann_vector([0, 0, 1]).real
    array([[1., 0.],
           [0., 0.]])
    """
    rows, shape = _rows(v, 1, "N**2 - 1")
    dim = shape[-1]
    row, column, pairs, k, diagonals, scales = _gell_mann_places(dim)
    out = np.zeros((len(rows), dim, dim), complex)
    below = (rows[:, pairs] + 1j * rows[:, pairs + 1]) / 2
    out[:, row, column], out[:, column, row] = below, below.conj()
    weights, diagonal = rows[:, diagonals] * scales / 2, np.einsum("nii->ni", out)
    diagonal[:, :-1] = weights[:, ::-1].cumsum(axis=1)[:, ::-1]
    diagonal[:, 1:] -= k * weights
    diagonal += 1 / dim
    return out.reshape(shape)
