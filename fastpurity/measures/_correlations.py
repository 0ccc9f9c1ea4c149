"""Mutual information, its classical and quantum shares, and what two fixed bases see of it."""

from typing import Any

import numpy as np

from fastpurity._checks.types import AnyArray, Floats
from fastpurity.measures._batch import Batch
from fastpurity.measures._entropies import entropies
from fastpurity.measures._shannon import log_of_base, surprisal_terms
from fastpurity.measures._subsystems import Dims, Parts, chosen_parts, reduced
from fastpurity_kernels.measures.discord import least_conditional_entropies

_SEARCH_COST = 16


def _information(chunk: AnyArray, dims: tuple[int, ...], side: list[int], noise: float) -> Floats:
    other = [part for part in range(len(dims)) if part not in side]
    local = sum(entropies(reduced(chunk, dims, parts), noise) for parts in (side, other))
    return np.maximum(local - entropies(chunk, noise), 0)


def mutual_information(
    rho: Any,
    dims: Dims = None,
    *,
    subsystem: Parts = 0,
    base: float = 2,
    check: bool = True,
    workers: int | None = None,
) -> Any:
    """S(a) + S(b) - S(ab), where a is `subsystem`, which may be several, and b is the rest.

    >>> print(f"{fp.measures.mutual_information(fp.families.bell(2)):.12f}")
    2.000000000000
    """
    unit, batch = log_of_base(base), Batch(rho, check, workers)
    sizes = batch.subsystems(dims, least=2)
    side = chosen_parts("subsystem", subsystem, sizes)
    return batch.map(lambda chunk: _information(chunk, sizes, side, batch.noise) / unit)


def _measured_qubit(batch: Batch, dims: Dims) -> tuple[int, ...]:
    sizes = batch.subsystems(dims, least=2)
    if sizes[1:] != (2,):
        raise ValueError(
            "discord and classical correlation need dims (d, 2), where subsystem 1, which is "
            f"measured, is a qubit; dims {sizes} is not supported"
        )
    return sizes


def _classical(chunk: AnyArray, noise: float) -> Floats:
    (up, raising), (lowering, down) = (
        [chunk[:, row::2, column::2] for column in (0, 1)] for row in (0, 1)
    )
    by_pauli = [up + down, raising + lowering, 1j * (raising - lowering), up - down]
    least = np.empty(len(chunk))
    least_conditional_entropies(np.stack(by_pauli, axis=1) / 2, least)
    result: Floats = np.maximum(entropies(by_pauli[0], noise) - least.clip(0), 0)
    return result


def classical_correlation(
    rho: Any, dims: Dims = None, *, base: float = 2, check: bool = True, workers: int | None = None
) -> Any:
    """The most that a projective measurement of subsystem 1, a qubit, tells about subsystem 0.

    >>> print(f"{fp.measures.classical_correlation(fp.families.maximally_correlated(2)):.8f}")
    1.00000000
    """
    unit, batch = log_of_base(base), Batch(rho, check, workers)
    _measured_qubit(batch, dims)
    return batch.map(lambda chunk: _classical(chunk, batch.noise) / unit, _SEARCH_COST)


def discord(
    rho: Any, dims: Dims = None, *, base: float = 2, check: bool = True, workers: int | None = None
) -> Any:
    """`mutual_information` less `classical_correlation`. Subsystem 1, a qubit, is measured.

    >>> print(f"{fp.measures.discord(fp.families.bell(2)):.8f}")
    1.00000000
    """
    unit, batch = log_of_base(base), Batch(rho, check, workers)
    sizes = _measured_qubit(batch, dims)

    def measure(chunk: AnyArray) -> Floats:
        total = _information(chunk, sizes, [0], batch.noise)
        return np.maximum(total - _classical(chunk, batch.noise), 0) / unit

    return batch.map(measure, _SEARCH_COST)


def _outcome_information(probabilities: Floats, dims: tuple[int, ...]) -> Floats:
    joint = probabilities.T.reshape(*dims, len(probabilities))
    local = sum(surprisal_terms(joint.sum(axis=side)).sum(axis=0) for side in (0, 1))
    result: Floats = np.maximum(local - surprisal_terms(joint).sum(axis=(0, 1)), 0)
    return result


def complementary_information(
    rho: Any, dims: Dims = None, *, base: float = 2, check: bool = True, workers: int | None = None
) -> Any:
    """H(Z:Z) + H(X:X): the outcomes' mutual information in the computational and Fourier bases.

    The CQC relation says that this is at most `mutual_information`. It fails for 3x3 and 4x4.

    >>> print(f"{fp.measures.complementary_information(fp.families.bell(2)):.8f}")
    2.00000000
    """
    unit, batch = log_of_base(base), Batch(rho, check, workers)
    sizes = batch.subsystems(dims, least=2)
    if len(sizes) != 2:
        raise ValueError(f"complementary_information needs dims of two subsystems, not {sizes}")
    fourier = np.kron(*(np.fft.ifft(np.eye(size), norm="ortho") for size in sizes))

    def measure(chunk: AnyArray) -> Floats:
        turned = (chunk.reshape(-1, batch.dim) @ fourier).reshape(chunk.shape)
        outcomes = np.einsum("nii->ni", chunk), np.einsum("ij,nij->nj", fourier.conj(), turned)
        in_z, in_x = (_outcome_information(p.real, sizes) for p in outcomes)
        return (in_z + in_x) / unit

    return batch.map(measure)
