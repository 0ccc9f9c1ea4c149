"""The arguments of an estimate as work for the runner, and its summaries as results."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from fastpurity._checks import arguments
from fastpurity._functions import conditions, quantities
from fastpurity._functions.evaluation import Pipeline, Question
from fastpurity._functions.works import Estimating
from fastpurity.estimation import _histograms
from fastpurity.estimation._histograms import Bins
from fastpurity.estimation._results import (
    Estimate,
    estimate_of,
    estimate_of_nothing,
    of_scramblings,
    warn_of_rounded_bins,
)
from fastpurity.estimation._sobol import SobolPipeline
from fastpurity.estimation._summaries import Summaries
from fastpurity.sampler import Sampler

Samplers: TypeAlias = Sampler | Sequence[Sampler]


def checked_samplers(sampler: Any) -> tuple[Sampler, ...]:
    samplers = tuple(sampler) if isinstance(sampler, tuple | list) else (sampler,)
    if not samplers or not all(isinstance(each, Sampler) for each in samplers):
        shown = arguments.shown(sampler)
        raise TypeError(f"sampler must be a Sampler, or a tuple of them, not {shown}")
    for a, b in itertools.combinations(samplers, 2):
        if np.array_equal(a._key, b._key):
            raise ValueError(
                "samplers must not share a seed, since their states would be correlated; give "
                "each its own, or take them from Sampler.spawn"
            )
    return samplers


class Request:
    """All that `estimate` and `sweep` share, checked before any work."""

    def __init__(
        self, functions: Any, total: int, start: int, bins: Bins, where: Any, method: str
    ) -> None:
        self._sobol = arguments.choice("method", method, "random", "sobol") == "sobol"
        self._named = quantities.by_name(functions)
        total, start = arguments.count("total", total, 1), arguments.count("start", start)
        self.question = Question(
            list(self._named.values()),
            _histograms.edges_for(bins, list(self._named)),
            [] if where is None else conditions.checked(where),
            range(start, arguments.count("start + total", start + total)),
        )

    def work(self, samplers: Sequence[Sequence[Sampler]], pairs_only: bool = False) -> Estimating:
        kind = SobolPipeline if self._sobol else Pipeline
        return Estimating(self.question._replace(pairs_only=pairs_only), samplers, kind)

    def estimates(self, summaries: Summaries, dtype: np.dtype[Any]) -> dict[Any, Estimate]:
        """The summaries are laid out as the pipeline's are. `dtype` is that of the states."""
        found = {}
        for place, (name, edges) in enumerate(zip(self._named, self.question.edges, strict=True)):
            values, *others = summaries[place :: len(self._named)]
            each = estimate_of(values) if values else estimate_of_nothing(edges)
            rest = [estimate_of(summary) for summary in others if summary]
            if self._sobol:
                each = of_scramblings(each, *rest)
            elif rest:
                each = dataclasses.replace(each, share=rest[0])
            warn_of_rounded_bins(name, each, edges, dtype)
            found[name] = each
        return found
