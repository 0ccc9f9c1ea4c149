"""From checked arguments to the plan that the kernels read."""

from typing import NamedTuple

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._tables.piecewise import NO_TABLES
from fastpurity_kernels.pipeline import stages
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.tables.piecewise import Tables

# Above this, eight matrices side by side fall out of cache. The route depends on the dimension
# alone, as the seed contract requires.
LARGEST_LANE_DIM = 256
_NOTHING_GIVEN = frozen(np.zeros((1, 1)))
_NO_KEY = frozen(np.zeros(4, np.uint64))


class Stage(NamedTuple):
    """A kernel's name in `pipeline.stages`, and its rough nanoseconds a sample."""

    name: str
    cost: float


class Source(NamedTuple):
    """Where spectra come from."""

    stage: Stage
    rank: int
    ancilla: int = 0
    given: Floats = _NOTHING_GIVEN  # (*batch, width), broadcast against the output's batch
    band: Tables = NO_TABLES
    levels: Tables = NO_TABLES
    states: Stage | None = None  # Draws the same states whole, faster than a rotation would.


class Job(NamedTuple):
    """A plan, and what the driver needs to spread it over chunks and threads."""

    plan: Plan
    cost: float
    varying: Floats | None  # `Source.given`, if it has a row for each sample

    def with_key(self, key: AnyArray) -> "Job":
        return Job(Plan(key, *self.plan[1:]), self.cost, self.varying)


def spectra_output(dim: int) -> Stage:
    return Stage("pipeline.output.write_spectra", dim)


def rotation(product: str, dim: int, real: bool, method: str = "qr") -> Stage:
    """The stage that writes `product`, which is "states" or "unitaries"."""
    qr = "householder" if dim <= LARGEST_LANE_DIM else "householder_lapack"
    name = f"rotations.{qr if method == 'qr' else method}.{'real' if real else 'complex'}_{product}"
    special = f"{name}_{dim}"
    return Stage(special if special in stages.NUMBERS else name, 10 + dim * dim * (4 + 0.2 * dim))


def draw_key(generator: np.random.Generator) -> AnyArray:
    """Threefry's key. Drawing it advances the generator, so two calls differ."""
    key = generator.bit_generator.random_raw(4)
    key.setflags(write=False)
    return key


def build(dim: int, real: bool, source: Source, output: Stage) -> Job:
    """A job that needs `with_key` if it draws anything."""
    shared = source.given.size == source.given.shape[-1]
    output_stage = stages.load(output.name)
    standalone = output_stage >= stages.FIRST_STANDALONE
    plan = Plan(
        _NO_KEY,
        frozen(source.given.reshape(1, -1).copy()) if shared else _NOTHING_GIVEN,
        0,
        dim,
        source.rank,
        source.ancilla,
        1 if real else 2,
        stages.NUMBERS[source.stage.name] if standalone else stages.load(source.stage.name),
        output_stage,
        *source.band,
        *source.levels,
    )
    cost = output.cost if standalone else source.stage.cost + output.cost
    return Job(plan, cost, None if shared else source.given)
