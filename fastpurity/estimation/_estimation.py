"""The work of `estimate` and `sweep`: summarise each batch, and turn summaries into estimates."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity._engine.core import Core
from fastpurity._functions.calling import taken
from fastpurity._functions.conditions import rows_that_meet
from fastpurity._functions.evaluation import Evaluation
from fastpurity.estimation._histograms import Bins, Range, allowing_for_rounding, edges_for
from fastpurity.estimation._results import Estimate, estimate_of, estimate_of_nothing
from fastpurity.estimation._summaries import Summaries, Summary, merged, summarise


@dataclasses.dataclass(eq=False)
class Estimation(Evaluation[Summaries]):
    """The result of a batch has a summary of each function's values.

    If there are conditions, a summary of which states met them follows for each function, or stands
    alone if there is no function.
    """

    bins: Bins = None
    spans: Range = None

    merge = staticmethod(merged)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._given_edges = edges_for(self.bins, self.spans, list(self.named))
        dtype = self.cores[0][0].dtype
        self._edges = [allowing_for_rounding(edges, dtype) for edges in self._given_edges]
        # A partner must meet the conditions for the functions of two states alone, unless a
        # condition is on pairs.
        self._own_tests, self._partner_tests = self.tests, self.tests[:0]
        if self.pairs_only and all(len(test.samplers) == 1 for test in self.tests):
            self._own_tests = [test for test in self.tests if not test.samplers[0]]
            self._partner_tests = [test for test in self.tests if test.samplers[0]]

    def result(self, cores: Sequence[Core], indices: range, batch: list[AnyArray]) -> Summaries:
        if self.tests:
            return self._result_where(cores, indices, batch)
        values = self.values(cores, indices, batch)
        return [summarise(each, indices, e) for each, e in zip(values, self._edges, strict=True)]

    def _result_where(
        self, cores: Sequence[Core], indices: range, batch: list[AnyArray]
    ) -> Summaries:
        def kept(rows: AnyArray) -> tuple[AnyArray, list[AnyArray], Summary]:
            is_met = np.zeros(len(indices), bool)
            is_met[rows] = True
            return rows, taken(batch, rows), summarise(is_met, indices)

        origin, keep = (cores, indices.start), len(self.functions) > 1
        rows, states, met = singles = pairs = kept(rows_that_meet(self._own_tests, batch, origin))
        if self._partner_tests and len(rows):
            pairs = kept(rows[rows_that_meet(self._partner_tests, states, origin)])
        found, fractions, chunks = Summaries(), Summaries(), dict[int, Any]()
        for function, edges in zip(self.functions, self._edges, strict=True):
            rows, states, met = pairs if len(function.samplers) > 1 else singles
            values = function.values(states, keep, origin, chunks) if len(rows) else None
            found.append(None if values is None else summarise(values, indices.start + rows, edges))
            fractions.append(met)
        return found + (fractions or [met])

    def _completed(self, values: Estimate, *others: Estimate) -> Estimate:
        """The estimate of a function's `values`, with the probability of the conditions added."""
        return dataclasses.replace(values, share=others[0])

    def estimates(self, summaries: Summaries) -> dict[Any, Estimate]:
        """Each function's `Estimate`, from the merged result of a case."""
        # A user's function may draw one random number for a whole batch.
        found, may_share = {}, self.has_users_function and self.has_independent_states
        for place, (name, edges) in enumerate(zip(self.named, self._given_edges, strict=True)):
            values, *others = summaries[place :: len(self.named)]
            each = estimate_of(values, may_share) if values else estimate_of_nothing(edges)
            bound = self.functions[place].bound
            if bound and bound.measure.ceiling and not each.is_share and each.max == 0:
                ceiling = bound.measure.ceiling(bound.dims, **bound.options)
                each = dataclasses.replace(each, ceiling=ceiling)
            if others:
                more = (estimate_of(other, may_share) for other in others if other)
                each = self._completed(each, *more)
            found[name] = dataclasses.replace(each, bin_edges=edges.copy()) if len(edges) else each
        return found
