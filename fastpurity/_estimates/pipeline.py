"""One estimate's work on one thread: draw a piece into a buffer, measure it, and summarise it.

Pieces are cut by the laws and the indices alone, so no choice of threads or machines moves them.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._engine import driver
from fastpurity._engine.plans import Job
from fastpurity._estimates import quantities
from fastpurity._estimates.summaries import Summaries, summarise
from fastpurity.measures._chunks import Chunk, chunk_of, least_noise
from fastpurity.measures._linear_algebra import LARGEST_LANE_DIM
from fastpurity.sampler import Sampler
from fastpurity_kernels.simd.lane_types import WIDTH

_PIECE_BYTES = 2**21  # Small enough to stay in cache, and large enough to dwarf Python's share.
_USER_BYTES = 2**23  # A user's function may start threads of its own, so it gets more at a time.
_PIECE_NANOSECONDS = 5e7  # Ctrl-C waits for the piece to end.


def _power_of_two(most: float) -> int:
    return 1 << (max(int(most), 1).bit_length() - 1)


class Pipeline:
    """It pickles to its arguments, and so travels to a cluster without tables or states.

    With `pairs_only`, the second sampler serves our measures of two states and nothing else.
    """

    def __init__(
        self,
        functions: Sequence[Any],
        edges: Sequence[Floats],
        samplers: Sequence[Sampler],
        start: int,
        stop: int,
        pairs_only: bool = False,
    ) -> None:
        self._functions, self._edges = functions, [frozen(row) for row in edges]
        self.samplers, self.start, self.stop = samplers, start, stop
        self._pairs_only = pairs_only
        self._inputs = [
            1 if pairs_only and not quantities.takes_a_pair(function) else len(samplers)
            for function in functions
        ]
        self._quantities = [
            quantities.quantity(function, samplers[:inputs])
            for function, inputs in zip(functions, self._inputs, strict=True)
        ]
        ours = [bound for _, bound in self._quantities if bound]
        self.has_users_function = len(ours) < len(functions)
        self._measure_cost = sum(bound.measure.cost for bound in ours)
        self._spectral = not self.has_users_function and all(bound.of_spectra for bound in ours)
        self._dim = max(sampler.dim for sampler in samplers)
        self.calls_blas = self._dim > LARGEST_LANE_DIM

    def __reduce__(self) -> tuple[Any, ...]:
        span = self.start, self.stop
        return type(self), (self._functions, self._edges, self.samplers, *span, self._pairs_only)

    @functools.cached_property
    def _kind(self) -> str:
        """Spectra spare the rotation. A law that draws its states whole has none to spare."""
        drawn_whole = self.samplers[0]._law.draws_states_whole
        return (
            "spectra"
            if self._spectral and not (drawn_whole and self._measure_cost < 1)
            else "states"
        )

    @functools.cached_property
    def _jobs(self) -> list[Job]:
        return [sampler._job(self._kind) for sampler in self.samplers]

    @functools.cached_property
    def cost(self) -> float:
        """Rough nanoseconds a sample."""
        dim = self._dim
        measuring = 5 * dim if self._kind == "spectra" else dim * dim * (5 + 0.25 * dim)
        return sum(job.cost for job in self._jobs) + measuring * self._measure_cost

    @functools.cached_property
    def piece(self) -> int:
        """The samples that are drawn, measured and summarised together."""
        sample_bytes = 8 * self._dim * (1 if self._kind == "spectra" else 2 * self._dim)
        room = _USER_BYTES if self.has_users_function else _PIECE_BYTES
        size = min(room / (sample_bytes * len(self.samplers)), _PIECE_NANOSECONDS / self.cost)
        return max(
            _power_of_two(size),
            WIDTH if self._kind == "spectra" else min(s._grain for s in self.samplers),
        )

    def task_size(self, nanoseconds: float, at_least: int) -> int:
        """A power of two of pieces that takes about that long, and makes that many tasks."""
        samples = min(nanoseconds / self.cost, (self.stop - self.start) / at_least)
        return self.piece * _power_of_two(samples / self.piece)

    def ranges(self, size: int, within: range | None = None) -> Iterator[range]:
        start, stop = (self.start, self.stop) if within is None else (within.start, within.stop)
        return (range(first, min(first + size, stop)) for first in range(start, stop, size))

    def buffers(self, count: int) -> list[AnyArray]:
        if self._kind == "spectra":
            return [np.empty((count, sampler.dim)) for sampler in self.samplers]
        return [np.empty((count, s.dim, s.dim), s.dtype) for s in self.samplers]

    def draw(self, indices: range, buffers: Sequence[AnyArray], workers: int) -> list[AnyArray]:
        return [
            driver.run(job, indices.start, out[: len(indices)], out.ndim - 1, workers)
            for job, out in zip(self._jobs, buffers, strict=True)
        ]

    def _chunk(self, drawn: AnyArray, sampler: Sampler) -> Chunk:
        if drawn.ndim == 3 and drawn.dtype != np.complex128:
            return chunk_of(drawn)
        noise = np.full(len(drawn), least_noise(sampler.dtype, sampler.dim))
        return Chunk(frozen(drawn), frozen(noise))

    def summaries(self, first: int, drawn: Sequence[AnyArray]) -> Summaries:
        chunks = list(map(self._chunk, drawn, self.samplers)) if self._measure_cost else []
        found = []
        each = zip(self._quantities, self._inputs, self._edges, strict=True)
        for (function, bound), inputs, edges in each:
            if bound is None:
                # It may write to what it is given, which the other functions must not see.
                given = drawn if len(self._quantities) == 1 else [part.copy() for part in drawn]
                values = quantities.checked_values(function(*given[:inputs]), len(drawn[0]))
            else:
                evaluate: Callable[..., AnyArray] | None
                evaluate = bound.of_spectra if self._kind == "spectra" else bound.of_states
                assert evaluate
                values = evaluate(*chunks[:inputs])
            found.append(summarise(values, first, edges))
        return found
