"""A pipeline on scrambled Sobol points. Each unit is one scrambling, independent of the others."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity._engine.cube import Cube
from fastpurity._functions.evaluation import Pipeline, Question, power_of_two
from fastpurity._functions.quantities import Piece
from fastpurity._parallel.work import Tree, checkpoint
from fastpurity.estimation import _jumps
from fastpurity.estimation._summaries import Summaries, merged, summarise
from fastpurity.sampler import Sampler
from fastpurity_kernels.compiler.forking import no_fork

LARGEST_DIM = 32
_LEAST_SCRAMBLINGS = 16
_LEAST_BITS = 30
# Among fewer values than this, those of a smooth function leave gaps that look like jumps.
_LEAST_PIECE = 2**12


def _unserved(question: Question, samplers: Sequence[Sampler]) -> str | None:
    sampler = samplers[0]
    faults = {
        "functions of several states": len(samplers) > 1,
        f"the ensemble {sampler.ensemble!r}": sampler.ensemble != "flat",
        "real states": sampler.real,
        f"a dimension above {LARGEST_DIM}": sampler.dim > LARGEST_DIM,
        "where": bool(question.conditions),
        "a start other than 0": question.indices.start != 0,
    }
    return next((fault for fault, found in faults.items() if found), None)


class SobolPipeline(Pipeline):
    def __init__(self, question: Question, samplers: Sequence[Sampler]) -> None:
        if fault := _unserved(question, samplers):
            raise ValueError(f"method 'sobol' is not supported for {fault}; take method 'random'")
        super().__init__(question, samplers)
        # Only a power of two of points is balanced, so the total is rounded up to 16 to 32 such.
        self._points = power_of_two(len(self.indices) / _LEAST_SCRAMBLINGS)
        scramblings = max(-(-len(self.indices) // self._points), _LEAST_SCRAMBLINGS)
        self.indices = range(scramblings * self._points)

    @property
    def unit(self) -> int:
        return self._points

    @functools.cached_property
    def _cube(self) -> Cube:
        return Cube(self.samplers[0]._law)

    def _points_of(self, scrambling: int, count: int) -> Iterator[AnyArray]:
        width = self._cube.spectral if self._kind == "spectra" else self._cube.coordinates
        bits = max(_LEAST_BITS, self._points.bit_length())
        generator: Any = self.samplers[0]._generator(scrambling)
        with no_fork:  # SciPy fills a table on first use, which another thread could read empty.
            from scipy.stats import qmc

            engine = qmc.Sobol(max(width, 1), bits=bits, seed=generator)
        for _ in range(self._points // count):
            # SciPy's linear scrambling makes most errors tiny and a few large, which a few means
            # cannot show. So each point falls freely within its cell, as in Owen's scrambling.
            points = engine.random(count)
            np.floor(np.multiply(points, self._points, out=points), out=points)
            points += generator.random(points.shape)
            yield np.divide(points, self._points, out=points)

    def _scrambling(self, number: int) -> Summaries:
        """A summary of each function's values, then of each one's mean, and then of its jump."""
        count = min(max(self.piece, _LEAST_PIECE), self._largest_piece, self._points)
        tree, buffers, largest = Tree(merged), list[AnyArray](), None
        for points in self._points_of(number, count):
            checkpoint()
            if self.has_users_function or not buffers:
                buffers = self._buffers(count)
            fill = self._cube.fill_spectra if self._kind == "spectra" else self._cube.fill_states
            fill(points, buffers[0])
            values = [each.copy() for each in self._values_of(Piece(buffers, self._dtypes))]
            tree.add(1, self._summaries_of(range(count), values))
            if largest is None and number == 0:  # Sorting by every coordinate is slow.
                largest = [
                    _jumps.largest_step(v[:_LEAST_PIECE], points[:_LEAST_PIECE]) for v in values
                ]
            gaps = list(map(_jumps.largest_gap, values))
            largest = list(map(np.maximum, largest, gaps)) if largest else gaps
        found = tree.root()
        means = [each.mean for each in found if each]
        return found + [summarise(each[None], range(1)) for each in (*means, *(largest or ()))]

    def summaries(self, units: range, alone: bool) -> Iterator[Summaries]:
        return map(self._scrambling, units)
