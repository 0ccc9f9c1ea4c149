"""Randomised quasi-Monte Carlo on Sobol points. Each unit is one independent scrambling."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastpurity._checks.lazy import imported
from fastpurity._checks.types import AnyArray
from fastpurity._engine.core import Core
from fastpurity._engine.unit_cube import UnitCube
from fastpurity._parallel.sizes import power_of_two
from fastpurity._parallel.work import MergeTree, stop_if_unwanted
from fastpurity.estimation._estimation import Estimation
from fastpurity.estimation._jumps import largest_gap, largest_step
from fastpurity.estimation._results import Estimate, of_scramblings
from fastpurity.estimation._summaries import Summaries, merged, summarise
from fastpurity_kernels.compiler.forking import no_fork

_LARGEST_DIM, _MIN_SCRAMBLINGS, _MIN_BITS = 32, 16, 30
# Among fewer values than this, those of a smooth function leave gaps that look like jumps.
_MIN_BATCH = 2**12


class SobolEstimation(Estimation):
    """A result has a summary of each function's values, then of its means, then of its jumps."""

    has_independent_states = False

    def __post_init__(self) -> None:
        super().__post_init__()
        spec = self.cores[0][0].spec
        unsupported = {
            "functions of several states": len(self.cores[0]) > 1,
            f"the ensemble {spec.ensemble_argument!r}": spec.ensemble_argument != "flat",
            "real states": spec.real,
            f"a dimension above {_LARGEST_DIM}": spec.dim > _LARGEST_DIM,
            "a condition (where)": bool(self.tests),
            "a start other than 0": self.indices.start != 0,
        }
        if what := next(filter(unsupported.get, unsupported), None):
            raise ValueError(f"method 'sobol' is not supported for {what}; use method 'random'")
        # Only 2^k Sobol points are balanced, so the total is rounded up to 16 to 32 such sets.
        self._points = power_of_two(len(self.indices) / _MIN_SCRAMBLINGS)
        scramblings = max(-(-len(self.indices) // self._points), _MIN_SCRAMBLINGS)
        self.indices = range(scramblings * self._points)

    def _unit_size(self, largest_batch: int) -> int:
        return self._points

    def _points_of(self, core: Core, width: int, scrambling: int, size: int) -> Iterator[AnyArray]:
        """The points of one scrambling, in batches of that size."""
        bits = max(_MIN_BITS, self._points.bit_length())
        generator: Any = core.generator(scrambling)
        with no_fork:  # SciPy fills a table on first use, which another thread could read empty.
            engine = imported("scipy.stats").qmc.Sobol(max(width, 1), bits=bits, seed=generator)
        for _ in range(self._points // size):
            # SciPy's linear scrambling makes most errors tiny and a few large, which a few means
            # cannot show. So each of the M points is jittered uniformly within its stratum, as in
            # Owen's scrambling: x <- (⌊M x⌋ + u) / M.
            points = engine.random(size)
            np.floor(np.multiply(points, self._points, out=points), out=points)
            points += generator.random(points.shape)
            yield np.divide(points, self._points, out=points)

    def _scrambling(self, case: int, number: int) -> Summaries:
        cores, is_spectra = self.cores[case], self.kind == "spectra"
        cube = UnitCube(cores[0].spec)
        size = min(self.case(case).largest_batch, self._points)
        size = min(size, _MIN_BATCH) if self.has_users_function else size
        fill = cube.fill_spectra if is_spectra else cube.fill_states
        width = cube.spectrum_width if is_spectra else cube.state_width
        tree, drawn, jumps = MergeTree(merged), None, None
        indices = self.indices_of(case, range(number, number + 1))
        batches = self._points_of(cores[0], width, number, size)
        for first, points in zip(range(0, len(indices), size), batches, strict=True):
            stop_if_unwanted()
            if self.has_users_function or drawn is None:  # A user's function may keep its array.
                drawn = cores[0].empty(self.kind, size)
            fill(points, drawn)
            values = [each.copy() for each in self.values(cores, indices[first:], [drawn])]
            tree.add(1, list(map(summarise, values, itertools.repeat(range(size)), self._edges)))
            if jumps is None and number == 0:  # Only once, as sorting by every coordinate is slow.
                jumps = [largest_step(each[:_MIN_BATCH], points[:_MIN_BATCH]) for each in values]
            gaps = list(map(largest_gap, values))
            jumps = list(map(np.maximum, jumps, gaps)) if jumps else gaps
        found = tree.root()
        means = [each.mean for each in found if each]
        return found + [summarise(each[None], range(1)) for each in (*means, *(jumps or ()))]

    def results(self, case: int, units: range, may_use_threads: bool) -> Iterator[Summaries]:
        return (self._scrambling(case, number) for number in units)

    def _completed(self, values: Estimate, *others: Estimate) -> Estimate:
        return of_scramblings(values, *others)
