"""Mutual information, its classical and quantum shares, and what two fixed bases see of it."""

from __future__ import annotations

from typing import cast

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import Floats, States, Values
from fastpurity.measures._chunks import Chunk, as_complex
from fastpurity.measures._entropies import entropies
from fastpurity.measures._linear_algebra import (
    spectra_of,
)
from fastpurity.measures._shannon import surprisal_terms
from fastpurity.measures._subsystems import (
    Dims,
    Parts,
    chosen_parts,
    reduction,
)
from fastpurity.measures.catalogue import Evaluator, Needs, Sizes, apply, described
from fastpurity_kernels.measures.discord import least_conditional_entropies

_SEARCH_COST = 100


def _information(dims: Sizes, subsystem: Parts, base: float) -> Evaluator:
    unit, side = arguments.log_of_base(base), chosen_parts("subsystem", subsystem, dims)
    other = [part for part in range(len(dims)) if part not in side]
    left, right = reduction(dims, side), reduction(dims, other)

    def evaluate(chunk: Chunk) -> Floats:
        a, b, whole = (entropies(spectra_of(c), unit) for c in (left(chunk), right(chunk), chunk))
        return np.maximum(a + b - whole, 0.0)

    return evaluate


@described(_information, needs=Needs.CUT, cost=2)
def mutual_information(
    rho: States,
    dims: Dims = None,
    *,
    subsystem: Parts = 0,
    base: float = 2,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The quantum mutual information S(a) + S(b) - S(ab), where a is `subsystem` and b the rest.

    Returns
    -------
    float or ndarray
        One value for each state.

    Examples
    --------
    >>> print(f"{fp.measures.mutual_information(fp.families.bell(2)):.12f}")
    2.000000000000
    """
    return cast("Values", apply("mutual_information", rho, dims, check, workers, subsystem, base))


def _classical(dims: Sizes, measured: int, base: float) -> Evaluator:
    unit, measured = arguments.log_of_base(base), arguments.integer("measured", measured, 0, 1)
    if len(dims) != 2 or dims[measured] != 2:
        raise ValueError(
            f"discord and classical correlation need dims {'(d, 2)' if measured else '(2, d)'}, "
            f"where subsystem {measured}, which is measured, is a qubit; dims {dims} is not "
            "supported"
        )
    d = dims[1 - measured]
    halves = [
        slice(level, None, 2) if measured else slice(level * d, level * d + d) for level in (0, 1)
    ]

    def evaluate(chunk: Chunk) -> Floats:
        up, raising, lowering, down = (chunk.states[:, i, j] for i in halves for j in halves)
        by_pauli = [up + down, raising + lowering, 1j * (raising - lowering), up - down]
        least = np.empty(len(chunk))
        least_conditional_entropies(np.stack(by_pauli, axis=1) / 2, least)
        before = entropies(spectra_of(Chunk(as_complex(by_pauli[0]), chunk)))
        result: Floats = np.maximum(before - least.clip(0), 0) / unit
        return result

    return evaluate


@described(_classical, needs=Needs.CUT, cost=_SEARCH_COST)
def classical_correlation(
    rho: States,
    dims: Dims = None,
    *,
    measured: int = 1,
    base: float = 2,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The most that a projective measurement of one subsystem, a qubit, tells about the other.

    Returns
    -------
    float or ndarray
        One value for each state.

    Examples
    --------
    >>> print(f"{fp.measures.classical_correlation(fp.families.maximally_correlated(2)):.8f}")
    1.00000000
    """
    return cast("Values", apply("classical_correlation", rho, dims, check, workers, measured, base))


def _discord(dims: Sizes, measured: int, base: float) -> Evaluator:
    classical, total = _classical(dims, measured, base), _information(dims, 0, base)
    return lambda chunk: np.maximum(total(chunk) - classical(chunk), 0)


@described(_discord, needs=Needs.CUT, cost=_SEARCH_COST)
def discord(
    rho: States,
    dims: Dims = None,
    *,
    measured: int = 1,
    base: float = 2,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The quantum discord: `mutual_information` less `classical_correlation`.

    Returns
    -------
    float or ndarray
        One value for each state.

    Examples
    --------
    >>> print(f"{fp.measures.discord(fp.families.bell(2)):.8f}")
    1.00000000
    """
    return cast("Values", apply("discord", rho, dims, check, workers, measured, base))


def _outcome_information(probabilities: Floats, dims: Sizes) -> Floats:
    joint = probabilities.T.reshape(*dims, len(probabilities))
    local = sum(surprisal_terms(joint.sum(axis=side)).sum(axis=0) for side in (0, 1))
    result: Floats = np.maximum(local - surprisal_terms(joint).sum(axis=(0, 1)), 0)
    return result


def _complementary(dims: Sizes, base: float) -> Evaluator:
    unit = arguments.log_of_base(base)
    fourier = np.kron(*(np.fft.ifft(np.eye(size), norm="ortho") for size in dims))

    def evaluate(chunk: Chunk) -> Floats:
        states = chunk.states
        turned = (states.reshape(-1, len(fourier)) @ fourier).reshape(states.shape)
        outcomes = np.einsum("nii->ni", states), np.einsum("ij,nij->nj", fourier.conj(), turned)
        in_z, in_x = (_outcome_information(p.real, dims) for p in outcomes)
        return (in_z + in_x) / unit

    return evaluate


@described(_complementary, needs=Needs.TWO_PARTS, cost=2)
def complementary_information(
    rho: States,
    dims: Dims = None,
    *,
    base: float = 2,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """H(Z:Z) + H(X:X): the outcomes' mutual information in the computational and Fourier bases.

    The complementary-quantum correlation (CQC) conjecture says that this is at most
    `mutual_information`. It fails for 3 × 3 and 4 × 4.

    Returns
    -------
    float or ndarray
        One value for each state.

    Examples
    --------
    >>> print(f"{fp.measures.complementary_information(fp.families.bell(2)):.8f}")
    2.00000000
    """
    return cast("Values", apply("complementary_information", rho, dims, check, workers, base))
