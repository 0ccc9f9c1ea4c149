"""The order in which the criteria of separability are tried, and the call of the search kernel."""

import enum
import functools
import math
from typing import Any

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._parallel import threads
from fastpurity.measures._chunks import Chunk
from fastpurity.measures._dims import CheckedDims
from fastpurity.measures._entanglement import ppt_test, realignment_norms
from fastpurity.measures._entropies import purities
from fastpurity.measures._linear_algebra import (
    composed,
    eigensystems,
    eigenvalues,
    hermitian_parts,
    rearranged,
)
from fastpurity.measures._rounding import MARGIN, SOLVER_ERROR, exceeds, min_noise, norms
from fastpurity.measures._subsystems import bipartitions, transpose_map
from fastpurity_kernels.separability import search
from fastpurity_kernels.separability.branch_and_bound import Atlas
from fastpurity_kernels.separability.products import Space
from fastpurity_kernels.separability.search import Evidence, Limits, Problems
from fastpurity_kernels.simd.lane_types import WIDTH

MAX_DIM = 32  # A step of the fit costs N⁶, and at this N it takes tens of milliseconds.
#: In 2 × 2 and 2 × 3, every PPT state is separable (the Horodeckis' theorem).
LARGEST_DECIDED_BY_PPT = 6
MAX_EFFORT = 1e6
#: The Frobenius distance within which matrices in double precision are not told apart.
MIN_TOLERANCE = 1e-12

# The work on one state at an `effort` of 1: steps of the fit, and corners of cells.
_STEPS, _CORNERS = 400, 2**26
# A fit starts with this many unknowns for each of its N² equations.
_UNKNOWNS = 2.3
# The real dimension of the kets that the branch and bound may cover. Its work is exponential in it.
_MAX_COVERED = 6
# The search for the terms of a state that is already proved separable is longer and more lenient.
_STEPS_FOR_TERMS, _TOLERANCE_FOR_TERMS = 20 * _STEPS, 1e-9


class Proof(enum.IntEnum):
    """What decided a state. Every value above SEPARABLE proves entanglement.

    NumPy takes microseconds to convert a member, so the calls for every chunk pass its `value`.
    """

    NONE = search.UNDECIDED
    SEPARABLE = search.SEPARABLE
    WITNESS = search.ENTANGLED
    NPT = enum.auto()
    REALIGNMENT = enum.auto()


@functools.cache
def _space(sizes: CheckedDims) -> Space:
    starts = np.cumsum([0, *sizes], dtype=np.int64)
    places = np.indices(sizes).reshape(len(sizes), -1).T + starts[:-1]
    owners = [-1, *(j for j, size in enumerate(sizes) for _ in range(size - 1))]
    return Space(starts, np.ascontiguousarray(places), np.array(owners, np.int64))


@functools.cache
def _atlas(sizes: CheckedDims) -> Atlas:
    last, *others = sorted(range(len(sizes)), key=lambda j: -sizes[j])
    rows = np.arange(math.prod(sizes)).reshape(sizes).transpose(*others, last)
    covered = rows.shape[:-1]
    shifts = [*np.ndindex(covered)] if 0 < _real_dimension(covered) <= _MAX_COVERED else []
    # Rolling an axis brings each entry of that subsystem's ket to the front in turn.
    orders = [np.roll(rows, shift, tuple(range(len(covered)))) for shift in shifts]
    return Atlas(np.array(covered, np.int64), np.array(orders, np.int64).reshape(-1, rows.size))


def _real_dimension(sizes: CheckedDims) -> int:
    """The real dimension of the pure product states of subsystems of these sizes."""
    return sum(2 * size - 2 for size in sizes)


def _hermitian_with_noise(chunk: Chunk) -> Chunk:
    """The Hermitian parts, with noise raised to cover any asymmetry or negative eigenvalue."""
    parts, dim = frozen(hermitian_parts(chunk.array)), chunk.array.shape[1]
    asymmetry = norms((chunk.array - parts).view(float))
    noise = np.maximum(chunk.noise, asymmetry).clip(min_noise(parts.dtype, dim), 1)
    # Only a user's `tol` can be too small for the state's own negative eigenvalue.
    if chunk.tol is not None:
        lowest = eigenvalues(parts)[:, -1]
        noise = np.where(lowest < -noise, -MARGIN * lowest, noise)
    return Chunk(parts, frozen(noise))


def _tolerances(chunk: Chunk) -> Floats:
    """The error of each state in Frobenius norm, which is at most √N times its noise."""
    return np.maximum(math.sqrt(chunk.array.shape[1]) * chunk.noise, MIN_TOLERANCE)


def allowed_error(chunk: Chunk) -> float:
    """The error in Frobenius norm that the verdict on one state allows for."""
    (tolerance,), (doubt,) = _tolerances(_hermitian_with_noise(chunk)), chunk.doubts()
    is_diagonal = not np.tril(chunk.array, -1).any()  # It is separable however it was rounded.
    return float(tolerance if is_diagonal else max(tolerance, doubt))


def check_dim(name: str, dim: int) -> None:
    if dim > MAX_DIM:
        raise ValueError(
            f"{name} supports states of dimension at most {MAX_DIM}, not {dim}; for larger states, "
            "is_ppt and realignment_norm can still prove entanglement"
        )


class Prover:
    """The criteria for states of these `dims`, whose product has passed `check_dim`."""

    def __init__(self, dims: CheckedDims, effort: Any) -> None:
        self._dim, self._effort = math.prod(dims), arguments.number("effort", effort)
        if not 0 < self._effort <= MAX_EFFORT:
            raise ValueError(f"effort must be above 0 and at most {MAX_EFFORT:g}, not {effort}")
        #: The dims without the subsystems of size 1, which change no matrix.
        self.sizes = tuple(size for size in dims if size > 1) or (1,)
        self.sides = bipartitions("every", self.sizes)
        if self.sides:
            self._are_ppt = ppt_test(self.sizes, "every")

    def proofs(self, chunk: Chunk, seeks_witness: bool) -> tuple[AnyArray, Evidence | None]:
        """The `Proof` of each state, and the evidence for the last one that was searched.

        Without `seeks_witness`, the same states are SEPARABLE, but no other result is reliable.
        """
        if not self.sides:
            return np.full(len(chunk), Proof.SEPARABLE, np.int8), None
        # Most random states are clearly NPT, so their noise need not be estimated.
        out = np.full(len(chunk), Proof.NPT.value, np.int8)
        lenient = chunk.with_tolerance(max(chunk.largest_error(), 3 * SOLVER_ERROR))
        if not len(rows := np.flatnonzero(self._are_ppt(lenient))):
            return out, None
        chunk = chunk[rows]
        found, evidence = self._within_noise(_hermitian_with_noise(chunk), seeks_witness)
        if seeks_witness:
            evidence = self._withdraw_doubtful(chunk, found) or evidence
        out[rows] = found
        return out, evidence

    def _withdraw_doubtful(self, chunk: Chunk, found: AnyArray) -> Evidence | None:
        """Set each proof of entanglement in `found` to NONE, unless it beats the doubt too.

        If that takes another search, its evidence is returned.
        """
        if not len(rows := np.flatnonzero(found > Proof.SEPARABLE.value)):
            return None
        entangled = chunk[rows]
        doubts, noise = entangled.doubts(), entangled.noise
        if not exceeds(doubts, noise).any():
            return None
        is_npt = found[rows] == Proof.NPT
        found[rows[is_npt & self._are_ppt(entangled)]] = Proof.NONE
        noise_of_doubts = doubts / math.sqrt(self._dim)
        if not len(again := np.flatnonzero(~is_npt & (noise_of_doubts > noise))):
            return None
        coarse = Chunk(frozen(entangled.array[again]), frozen(noise_of_doubts[again]))
        proofs, evidence = self._within_noise(_hermitian_with_noise(coarse), seeks_witness=True)
        found[rows[again]] = np.where(proofs > Proof.SEPARABLE, proofs, Proof.NONE)
        return evidence

    def _within_noise(self, chunk: Chunk, seeks_witness: bool) -> tuple[AnyArray, Evidence | None]:
        """The result of `proofs` for Hermitian matrices that have no error beyond their noise."""
        is_ppt = self._are_ppt(chunk)
        out = np.where(is_ppt, np.int8(Proof.SEPARABLE.value), np.int8(Proof.NPT.value))
        if self._dim <= LARGEST_DECIDED_BY_PPT or not len(rows := np.flatnonzero(is_ppt)):
            return out, None
        chunk = chunk[rows]
        traces = chunk.array.real.trace(axis1=1, axis2=2)
        # A state of purity up to 1/(N - 2^(2 - m)) is separable (Gurvits and Barnum). The
        # allowance for rounding admits only states within `MIN_TOLERANCE` of that ball.
        ball = 1 / (self._dim - 2.0 ** (2 - len(self.sizes))) + 1e-14
        is_open = purities(chunk) > ball * traces**2
        # An error Δ moves the realignment norm, and the trace, by at most √N ‖Δ‖ each.
        bounds = traces + 2 * math.sqrt(self._dim) * _tolerances(chunk)
        for trace_norms in (realignment_norms(self.sizes, side) for side in self.sides):
            is_above = trace_norms(chunk) > bounds
            out[rows[is_above]] = Proof.REALIGNMENT
            is_open &= ~is_above
        if not is_open.any():
            return out, None
        steps = math.ceil(self._effort * _STEPS)
        corners = self._effort * _CORNERS * seeks_witness
        out[rows[is_open]], evidence = self._search(chunk[is_open], steps, corners, False)
        return out, evidence

    def terms(self, chunk: Chunk) -> Evidence | None:
        """The terms of one state that has been proved separable, or None if none were found."""
        chunk = _hermitian_with_noise(chunk)
        steps = math.ceil(max(self._effort, 1) * _STEPS_FOR_TERMS)
        (proof,), evidence = self._search(chunk, steps, 0, True)
        return evidence if proof == Proof.SEPARABLE else None

    def _problems(self, states: AnyArray, tolerances: Floats) -> Problems:
        maps = [transpose_map(self.sizes, side) for side in [(), *self.sides]]
        margins = np.min([eigenvalues(states, each)[:, -1] for each in maps], axis=0)
        ranks, normals = np.zeros(len(states), np.int64), np.zeros_like(states)
        zeros = tolerances / math.sqrt(self._dim)
        if len(rows := np.flatnonzero(margins <= zeros)):
            # If ρ^Γ has the null space of a projector P, then Tr(P^Γ ρ) = 0, and P^Γ is positive
            # on product kets. The normal is the sum of these, over ρ and its partial transposes.
            for each in maps:
                values, vectors = eigensystems(rearranged(frozen(states[rows]), each))
                is_null = values <= zeros[rows, None]
                normals[rows] += rearranged(frozen(composed(is_null.astype(float), vectors)), each)
                ranks[rows] = np.maximum(ranks[rows], (~is_null).sum(axis=1).clip(1))
        return Problems(states, tolerances, margins, ranks, normals)

    def _search(
        self, chunk: Chunk, steps: int, corners: float, is_for_terms: bool
    ) -> tuple[AnyArray, Evidence]:
        space, atlas = _space(self.sizes), _atlas(self.sizes)
        problems = self._problems(chunk.array, _tolerances(chunk))
        if is_for_terms:
            problems.tolerances.clip(_TOLERANCE_FOR_TERMS, out=problems.tolerances)
        unknowns = _real_dimension(self.sizes) + 1  # For each term: its kets and its weight.
        terms = WIDTH * math.ceil(_UNKNOWNS * self._dim**2 / unknowns / WIDTH)
        cells = int(corners / 2 ** _real_dimension(tuple(atlas.dims)))
        evidence = Evidence(
            np.zeros(search.GROWTH * terms),
            np.zeros((search.GROWTH * terms, sum(self.sizes)), complex),
            np.zeros((self._dim, self._dim), complex),
        )
        limits, out = Limits(terms, steps, cells, is_for_terms), np.empty(len(chunk), np.int8)
        threads.interruptibly(search.decide, space, atlas, problems, limits, evidence, out)
        return out, evidence
