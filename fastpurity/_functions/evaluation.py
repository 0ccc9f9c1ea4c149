"""One row's work on one thread: draw a piece, keep what meets the conditions, and summarise it.

Pieces are cut by the arguments alone, so no choice of threads or machines moves them.
"""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastpurity._checks.types import AnyArray, Floats
from fastpurity._engine import driver
from fastpurity._engine.plans import Job
from fastpurity._functions import quantities
from fastpurity._functions.conditions import Condition, Test, rows_that_meet
from fastpurity._functions.quantities import Piece, Quantity
from fastpurity._parallel import threads
from fastpurity.estimation import _histograms
from fastpurity.estimation._summaries import Summaries, Summary, summarise
from fastpurity.measures._chunks import least_noise
from fastpurity.measures._linear_algebra import LARGEST_LANE_DIM
from fastpurity.sampler import Sampler
from fastpurity_kernels.simd.lane_types import WIDTH

_PIECE_BYTES = 2**21  # Small enough to stay in cache, and large enough to dwarf Python's share.
_USER_BYTES = 2**23  # A user's function may start threads of its own, so it gets more at a time.
_PIECE_NANOSECONDS = 5e7  # Ctrl-C waits for the piece to end.


def power_of_two(most: float) -> int:
    return 1 << (max(int(most), 1).bit_length() - 1)


class Question(NamedTuple):
    """What is asked of each row's samplers.

    With `pairs_only`, a second sampler serves the functions of two states and nothing else. Its
    states need meet the conditions only for those functions, unless a condition is itself on pairs.
    """

    functions: Sequence[Any]
    edges: Sequence[Floats]
    conditions: Sequence[Condition]
    indices: range
    pairs_only: bool = False


class Pipeline:
    """Making one checks the functions against the samplers, and builds no table."""

    def __init__(self, question: Question, samplers: Sequence[Sampler]) -> None:
        self.question, self.samplers, self.indices = question, samplers, question.indices
        self._dim, self._dtypes = max(s.dim for s in samplers), [s.dtype for s in samplers]
        self._edges = [_histograms.widened(row, samplers[0].dtype) for row in question.edges]
        self._quantities = [self._quantity(function) for function in question.functions]
        tests = [test for each in question.conditions for test in self._tests_of(each)]
        apart = question.pairs_only and all(len(test.quantity.sources) == 1 for test in tests)
        self._partner_tests = [test for test in tests if apart and test.quantity.sources[0]]
        self._tests = [test for test in tests if test not in self._partner_tests]
        bounds = [each.bound for each in (*self._quantities, *(test.quantity for test in tests))]
        ours = [bound for bound in bounds if bound]
        self.has_users_function = len(ours) < len(bounds)
        self._measure_cost = sum(bound.measure.cost for bound in ours)
        self._spectral = not self.has_users_function and all(bound.of_spectra for bound in ours)
        self.calls_blas = self._dim > LARGEST_LANE_DIM

    def _quantity(self, function: Any) -> Quantity:
        single = self.question.pairs_only and not quantities.takes_a_pair(function)
        sources = range(1 if single else len(self.samplers))
        return quantities.quantity(function, self.samplers, sources)

    def _tests_of(self, condition: Condition) -> Iterator[Test]:
        """A condition on one state must hold for the state of each sampler."""
        function, everyone = condition.function, range(len(self.samplers))
        told = self.question.pairs_only or quantities.is_ours(function)
        single = told and not quantities.takes_a_pair(function)
        for sources in [[source] for source in everyone] if single else [list(everyone)]:
            quantity = quantities.quantity(function, self.samplers, sources)
            rounding = max(least_noise(self._dtypes[source], self._dim) for source in sources)
            yield Test(condition, quantity, rounding)

    @functools.cached_property
    def _kind(self) -> str:
        """Spectra spare the rotation. A law that draws its states whole has none to spare."""
        law = self.samplers[0]._law
        spared = law.spectra.has_spectra and not (law.draws_states_whole and self._measure_cost < 1)
        return "spectra" if self._spectral and spared else "states"

    @functools.cached_property
    def _jobs(self) -> list[Job]:
        return [sampler._job(self._kind) for sampler in self.samplers]

    @functools.cached_property
    def cost(self) -> float:
        """Rough nanoseconds a sample, without what a user's function takes."""
        dim = self._dim
        measuring = 5 * dim if self._kind == "spectra" else dim * dim * (5 + 0.25 * dim)
        return sum(job.cost for job in self._jobs) + measuring * self._measure_cost

    @functools.cached_property
    def _largest_piece(self) -> int:
        sample_bytes = 8 * self._dim * (1 if self._kind == "spectra" else 2 * self._dim)
        room = _USER_BYTES if self.has_users_function else _PIECE_BYTES
        size = min(room / (sample_bytes * len(self.samplers)), _PIECE_NANOSECONDS / self.cost)
        grain = WIDTH if self._kind == "spectra" else min(s._grain for s in self.samplers)
        return max(power_of_two(size), grain)

    @functools.cached_property
    def piece(self) -> int:
        """The samples that are measured and summarised together."""
        if not self.has_users_function:
            return self._largest_piece
        # It may be slow, and no task is less than a piece. So a short run has 64 of them at least.
        total = len(self.indices)
        return min(self._largest_piece, power_of_two(min(total / 64, max(total / 512, 256), 4096)))

    @property
    def unit(self) -> int:
        """The samples in each of the runner's units."""
        return self.piece

    def span(self, units: range) -> range:
        """The indices of those units' samples."""
        return self.indices[units.start * self.unit : units.stop * self.unit]

    def _buffers(self, count: int) -> list[AnyArray]:
        if self._kind == "spectra":
            return [np.empty((count, sampler.dim)) for sampler in self.samplers]
        return [np.empty((count, s.dim, s.dim), s.dtype) for s in self.samplers]

    def _draw(self, indices: range, outs: Sequence[AnyArray], workers: int) -> None:
        for job, out in zip(self._jobs, outs, strict=True):
            driver.run(job, indices.start, out, out.ndim - 1, workers)

    def pieces(self, span: range, alone: bool) -> Iterator[tuple[range, Piece]]:
        """Each is valid until the next. Running `alone`, several are drawn at once on threads."""
        workers = min(threads.allowed(s.workers) for s in self.samplers) if alone else 1
        size = self._largest_piece * (workers if self.calls_blas else 1) if alone else self.piece
        buffers: list[AnyArray] = []
        for first in range(0, len(span), size):
            indices = span[first : first + size]
            if self.has_users_function or not buffers:  # A user's function may keep its arrays.
                buffers = self._buffers(len(indices))
            drawn = [buffer[: len(indices)] for buffer in buffers]
            self._draw(indices, drawn, workers)
            for start in range(0, len(indices), self.piece):
                rows = slice(start, start + self.piece)
                yield indices[rows], Piece([array[rows] for array in drawn], self._dtypes)

    def _values_of(self, piece: Piece) -> Iterator[AnyArray]:
        """Each is valid until the next, since users' functions may reuse their arrays."""
        return (each.values(piece, shared=len(self._quantities) > 1) for each in self._quantities)

    def _summaries_of(self, indices: range, values: Iterable[AnyArray]) -> Summaries:
        pairs = zip(values, self._edges, strict=True)
        return [summarise(each, indices, edges) for each, edges in pairs]

    def _summaries_where(self, indices: range, piece: Piece) -> Summaries:
        def kept(rows: AnyArray) -> tuple[AnyArray, Piece, Summary]:
            met = np.zeros(len(piece), bool)
            met[rows] = True
            return rows, piece.taken(rows), summarise(met, indices)

        rows, states, share = singles = pairs = kept(rows_that_meet(self._tests, piece, keep=True))
        if self._partner_tests and len(rows):
            pairs = kept(rows[rows_that_meet(self._partner_tests, states, keep=True)])
        found, shares = Summaries(), Summaries()
        for quantity, edges in zip(self._quantities, self._edges, strict=True):
            rows, states, share = pairs if len(quantity.sources) > 1 else singles
            values = quantity.values(states, len(self._quantities) > 1) if len(rows) else None
            found.append(None if values is None else summarise(values, indices.start + rows, edges))
            shares.append(share)
        return found + (shares or [share])

    def summaries(self, units: range, alone: bool) -> Iterator[Summaries]:
        """For each unit: a summary of each function.

        If there are conditions, a summary of the share that met them follows for each function, or
        stands alone if there is no function.
        """
        for indices, piece in self.pieces(self.span(units), alone):
            if self._tests:
                yield self._summaries_where(indices, piece)
            else:
                yield self._summaries_of(indices, self._values_of(piece))

    def chosen(self, units: range, alone: bool) -> Iterator[AnyArray]:
        """For each unit: the indices that meet the conditions."""
        for indices, piece in self.pieces(self.span(units), alone):
            yield indices.start + rows_that_meet(self._tests, piece, keep=False)
