"""Compare a measure with a threshold: a value within rounding error of the threshold equals it."""

import math
from collections.abc import Sequence

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import Floats
from fastpurity.measures import _input
from fastpurity.measures._chunks import Chunk, InputChunk
from fastpurity.measures._entanglement import ppt_test
from fastpurity.measures._rounding import MARGIN, entry_errors, exceeds, norms
from fastpurity.measures.catalogue import BoundMeasure

_DOUBLE_ERROR = 1e-13  # The accuracy of a drawn state's trace and purity, in double precision.
_ENTROPY_GAIN = 50  # An eigenvalue ε of 1e-15 adds ε log2(1/ε) to an entropy.
# A value's error from coarse digits is `_SAFETY` times its largest change in `_TRIALS` trials, in
# which each entry moves by its whole error.
_TRIALS, _SAFETY = 16, 3


class Threshold:
    """The number `value`, as a threshold for the measure `bound`.

    The user may state the error of the states, as the measure's option `tol` or else as `tol` here.
    That error then limits how far from the threshold a value may lie and still equal it.
    """

    def __init__(self, bound: BoundMeasure, value: float, tol: float | None = None) -> None:
        self._bound, self._value, self._dim = bound, value, math.prod(bound.dims)
        options, measure = bound.options, bound.measure
        scale = 1.0
        if "operators" in options:
            scale = float(abs(_input.matrices("operators", options["operators"])[0]).max())
        self._scale = max(abs(value), scale) if math.isfinite(value) else 0.0
        self._least_error = _DOUBLE_ERROR * (_ENTROPY_GAIN if "base" in options else 1)
        tol = tol if options.get("tol") is None else options["tol"]
        self._stated_error = math.inf if tol is None else float(tol)
        # A positive negativity or concurrence, or a negative margin, says that a state is NPT.
        # The test of `is_ppt` decides that, so that the two agree.
        self._npt_sign = 1 if measure.flat_at_zero else -1 if measure.name == "ppt_margin" else 0
        self._are_ppt = None
        if self._npt_sign and tol is None:
            self._are_ppt = ppt_test(bound.dims, options.get("subsystem", 0))

    def settled(self, values: Floats, chunks: Sequence[Chunk]) -> Floats:
        """The measure's `values` on `chunks`, with the threshold for those that may equal it."""
        error = sum(chunk.largest_error() for chunk in chunks)
        if self._are_ppt:
            # The concurrence of a PPT state can be as large as the square root of its error.
            depths, limit = self._npt_sign * values, 4 * math.sqrt(self._dim * error)
            if len(rows := np.flatnonzero((depths > 0) & (depths < limit))):
                values[rows[self._are_ppt(chunks[0][rows])]] = 0
        error = min(error, self._stated_error)
        reach = self._scale * max(self._least_error, MARGIN * self._dim * error)
        rows = np.flatnonzero(abs(values - self._value) <= reach)
        # A value of 0 is exact, since a measure gives it after allowing for rounding.
        rows = rows[values[rows] != 0]
        # A value that was found to mean NPT must not become 0 either.
        if not self._value and (self._are_ppt or self._npt_sign > 0):
            rows = rows[self._npt_sign * values[rows] <= 0]
        if len(rows):
            errors = self._errors(values[rows], [chunk[rows] for chunk in chunks])
            values[rows[abs(values[rows] - self._value) <= errors]] = self._value
        return values

    def _errors(self, values: Floats, chunks: Sequence[Chunk]) -> Floats:
        """The rounding error of each value."""
        first, noise = chunks[0], np.sum([chunk.noise for chunk in chunks], axis=0)
        out: Floats = self._scale * np.maximum(self._least_error, MARGIN * noise)
        if isinstance(first, InputChunk) and len(chunks) == 1:
            bounds = entry_errors(first.array)
            is_coarse = exceeds(math.sqrt(self._dim) * norms(bounds), MARGIN * noise)
            if len(rows := np.flatnonzero(is_coarse)):
                changes = self._largest_changes(values[rows], first[rows], bounds[rows])
                out[rows] = np.maximum(out[rows], _SAFETY * changes)
        return out

    def _largest_changes(self, values: Floats, chunk: Chunk, bounds: Floats) -> Floats:
        """How far the values move if each entry moves by its bound, in fixed random directions."""
        generator, out = np.random.default_rng(0), np.zeros(len(values))
        for _ in range(_TRIALS):
            upper = np.triu(np.exp(2j * np.pi * generator.random((self._dim, self._dim))), 1)
            phases = upper + upper.conj().T + np.diag(generator.choice([-1, 1], self._dim))
            moved = Chunk(frozen(chunk.array + bounds * phases), chunk)
            np.fmax(out, abs(self._bound.of_states(moved) - values), out=out)
        return out
