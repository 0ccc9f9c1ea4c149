"""From checked arguments to the plan that the kernels read."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity_kernels.pipeline import stages
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.rotations.householder import CACHED_SIZE
from fastpurity_kernels.simd.lane_types import WIDTH

# Above this, eight matrices side by side fall out of cache. The route depends on the dimension
# alone, as the seed contract requires.
LARGEST_LANE_DIM = 256
_NOTHING_GIVEN, _NO_TABLE = frozen(np.zeros((1, 1))), frozen(np.zeros(0))
_WORDS = np.dtype(np.uint64)
NO_KEY = frozen(np.zeros(4, _WORDS))


class Stage(NamedTuple):
    """A kernel's name in `pipeline.stages`, and its rough nanoseconds a sample."""

    name: str
    cost: float


class Source(NamedTuple):
    """Where spectra come from."""

    stages: tuple[Stage, ...]
    rank: int
    settings: Mapping[str, Any] = {}  # The fields of the plan that these stages read.
    states: Stage | None = None  # Draws the same states whole, faster than a rotation would.

    def with_settings(self, **settings: Any) -> "Source":
        return self._replace(settings={**self.settings, **settings})


class Job(NamedTuple):
    """A plan, and what the driver needs to spread it over chunks and threads."""

    plan: Plan
    cost: float
    calls_blas: bool
    varying: Floats | None = None  # What is given, if it has a row for each sample

    @property
    def grain(self) -> int:
        """The samples that cost no more than one."""
        return 1 if self.calls_blas else WIDTH

    def ready(self, key: AnyArray, given: Floats | None = None) -> "Job":
        """The job with its key, and with rows (*batch, width) that broadcast against the output."""
        plan, cost, calls_blas, _ = self
        row, varying = plan.given, None
        if given is not None and given.size == given.shape[-1]:
            row = frozen(given.reshape(1, -1).copy())
        elif given is not None:
            varying = given
        return Job(with_key_and_row(plan, key, row), cost, calls_blas, varying)


def with_key_and_row(plan: Plan, key: AnyArray, row: Floats) -> Plan:
    """Several times as fast as `_replace`."""
    return tuple.__new__(Plan, (key, row) + plan[2:])  # noqa: RUF005


def spectra_output(dim: int) -> Stage:
    return Stage("pipeline.output.write_spectra", dim)


def rotation(product: str, dim: int, real: bool, method: str = "qr") -> Stage:
    """The stage that writes `product`, which is "states" or "unitaries"."""
    qr = "householder" if dim <= LARGEST_LANE_DIM else "householder_lapack"
    if product == "states" and CACHED_SIZE < dim <= LARGEST_LANE_DIM:
        qr = "householder_large"
    name = f"rotations.{qr if method == 'qr' else method}.{'real' if real else 'complex'}_{product}"
    special = f"{name}_{dim}"
    return Stage(special if special in stages.NUMBERS else name, 10 + dim * dim * (4 + 0.2 * dim))


def draw_key(bits: np.random.BitGenerator | None) -> AnyArray:
    """Threefry's key. Drawing it advances the generator, so two calls differ."""
    return np.frombuffer(os.urandom(32), _WORDS) if bits is None else bits.random_raw(4)


def build(dim: int, real: bool, source: Source, output: Stage) -> Job:
    """A job that needs `ready`. Its stages are loaded."""
    output_stage = stages.load(output.name)
    used = () if output_stage >= stages.FIRST_STANDALONE else source.stages
    for stage in used:
        stages.load(stage.name)
    # A standalone output skips them, but `fp.jit.fill_spectra` may not.
    named = sum(1 << stages.NUMBERS[stage.name] for stage in source.stages)
    arrays = NO_KEY, _NOTHING_GIVEN, _NO_TABLE, _NO_TABLE
    plan = Plan(*arrays, dim, source.rank, 1 if real else 2, named, output_stage)
    return Job(
        plan._replace(**source.settings),
        output.cost + sum(stage.cost for stage in used),
        any("_lapack." in stage.name for stage in (*used, output)),
    )
