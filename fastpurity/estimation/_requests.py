"""Turn the arguments of an estimate into work for the runner, and its summaries into results."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from fastpurity._checks import arguments
from fastpurity._engine.core import Core
from fastpurity._functions import calling, conditions
from fastpurity._functions.evaluation import EvaluationWork, Question
from fastpurity.estimation import _results
from fastpurity.estimation._histograms import Bins, Range, allowing_for_rounding, edges_for
from fastpurity.estimation._results import Estimate, estimate_of
from fastpurity.estimation._sobol import SobolSummarising
from fastpurity.estimation._summaries import Summaries
from fastpurity.estimation._summarising import Summarising


class Request:
    """The arguments that `estimate` and `sweep` have in common, checked before any work."""

    def __init__(
        self,
        functions: Any,
        total: int,
        start: int,
        bins: Bins,
        spans: Range,
        where: Any,
        method: str,
    ) -> None:
        self._sobol = arguments.choice("method", method, "random", "sobol") == "sobol"
        self._named = calling.by_name(functions)
        indices = arguments.index_range(start, arguments.count("total", total, 1))
        edges = edges_for(bins, spans, list(self._named))
        checked = [] if where is None else conditions.checked(where)
        self.question = Question(indices, checked, list(self._named.values()), edges)

    def work(self, cores: Sequence[Sequence[Core]], pairs_only: bool) -> EvaluationWork[Summaries]:
        make = SobolSummarising if self._sobol else Summarising
        edges = [allowing_for_rounding(each, cores[0][0].dtype) for each in self.question.edges]
        question = self.question._replace(edges=edges, pairs_only=pairs_only)
        return EvaluationWork(make, question, cores)

    def estimates(self, summaries: Summaries) -> dict[Any, Estimate]:
        """Each function's `Estimate`, from the merged result of a case."""
        found = {}
        for place, (name, edges) in enumerate(zip(self._named, self.question.edges, strict=True)):
            values, *others = summaries[place :: len(self._named)]
            each = estimate_of(values) if values else _results.estimate_of_nothing(edges)
            rest = [estimate_of(summary) for summary in others if summary]
            if self._sobol:
                each = _results.of_scramblings(each, *rest)
            elif rest:
                each = dataclasses.replace(each, share=rest[0])
            if len(edges):
                each = dataclasses.replace(each, bin_edges=edges.copy())
            found[name] = each
        return found
