"""Pipelines as the runner's work: a row for each tuple of samplers."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity._functions.evaluation import Pipeline, Question
from fastpurity._parallel.work import Block, Result, Work
from fastpurity.estimation._summaries import Summaries, merged
from fastpurity.sampler import Sampler


class _OfPipelines(Work[Result]):
    """It pickles to its arguments, and so travels to a cluster without tables or states."""

    def __init__(
        self,
        question: Question,
        samplers: Sequence[Sequence[Sampler]],
        kind: type[Pipeline] = Pipeline,
    ) -> None:
        self._arguments, self.rows = (question, samplers, kind), len(samplers)
        self.pipeline = functools.lru_cache(maxsize=256)(lambda row: kind(question, samplers[row]))
        first = self.pipeline(0)
        self.has_users_function, self.calls_blas = first.has_users_function, first.calls_blas
        self.default_workers = min(filter(None, (s.workers for s in samplers[0])), default=None)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments

    def units(self, row: int) -> int:
        pipeline = self.pipeline(row)
        return -(-len(pipeline.indices) // pipeline.unit)

    def weight(self, row: int) -> float:
        pipeline = self.pipeline(row)
        return pipeline.cost * min(pipeline.unit, len(pipeline.indices))

    def progress(self, block: Block) -> int:
        return len(self.pipeline(block.row).span(block.units))


class Estimating(_OfPipelines[Summaries]):
    def results(self, block: Block, alone: bool) -> Iterator[Summaries]:
        return self.pipeline(block.row).summaries(block.units, alone)

    def merge(self, earlier: Summaries, later: Summaries) -> Summaries:
        return merged(earlier, later)


class Selecting(_OfPipelines[AnyArray]):
    def results(self, block: Block, alone: bool) -> Iterator[AnyArray]:
        return self.pipeline(block.row).chosen(block.units, alone)

    def merge(self, earlier: AnyArray, later: AnyArray) -> AnyArray:
        return np.concatenate([earlier, later])
