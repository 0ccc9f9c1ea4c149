"""An evaluation that summarises each function's values on each batch."""

from collections.abc import Iterable, Iterator

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.lazy import cached_property
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._functions.calling import CheckedFunction, DrawnBatch
from fastpurity._functions.conditions import rows_that_meet
from fastpurity._functions.evaluation import Evaluation
from fastpurity.estimation._summaries import Summaries, Summary, merged, summarise


class Summarising(Evaluation[Summaries]):
    """The result of a batch has a summary of each function's values.

    If there are conditions, a summary of which states met them follows for each function, or stands
    alone if there is no function.
    """

    merge = staticmethod(merged)

    @cached_property
    def _edges(self) -> list[Floats]:
        """Read-only, also after pickling, so that the kernels compile for one type of array."""
        return list(map(frozen, self.question.edges))

    @cached_property
    def _partner_tests(self) -> list[CheckedFunction]:
        """The tests that apply only to the functions of two states. See `Question.pairs_only`."""
        if self.question.pairs_only and all(len(t.samplers) == 1 for t in self.tests):
            return [test for test in self.tests if test.samplers[0]]
        return []

    def _values_of(self, batch: DrawnBatch) -> Iterator[AnyArray]:
        """Each array is valid only until the next, since a user's function may reuse its own."""
        return (each.values(batch, shared=len(self.functions) > 1) for each in self.functions)

    def _summaries_of(self, indices: range, values: Iterable[AnyArray]) -> Summaries:
        pairs = zip(values, self._edges, strict=True)
        return [summarise(each, indices, edges) for each, edges in pairs]

    def _summaries_where(self, indices: range, batch: DrawnBatch) -> Summaries:
        def kept(rows: AnyArray) -> tuple[AnyArray, DrawnBatch, Summary]:
            is_met = np.zeros(len(batch), bool)
            is_met[rows] = True
            return rows, batch.taken(rows), summarise(is_met, indices)

        tests = [test for test in self.tests if not (self._partner_tests and test.samplers[0])]
        rows, states, met = singles = pairs = kept(rows_that_meet(tests, batch, keep=True))
        if self._partner_tests and len(rows):
            pairs = kept(rows[rows_that_meet(self._partner_tests, states, keep=True)])
        found, fractions = Summaries(), Summaries()
        for function, edges in zip(self.functions, self._edges, strict=True):
            rows, states, met = pairs if len(function.samplers) > 1 else singles
            values = function.values(states, len(self.functions) > 1) if len(rows) else None
            found.append(None if values is None else summarise(values, indices.start + rows, edges))
            fractions.append(met)
        return found + (fractions or [met])

    def results(self, units: range, may_use_threads: bool) -> Iterator[Summaries]:
        for indices, batch in self.batches(units, may_use_threads):
            if self.tests:
                yield self._summaries_where(indices, batch)
            else:
                yield self._summaries_of(indices, self._values_of(batch))
