"""A sampler's core: the one interface through which the tools draw from a `Sampler`."""

import functools
import inspect
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from fastpurity._checks import arguments, output
from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray
from fastpurity._engine import plans
from fastpurity._engine.driver import Job
from fastpurity._ensembles import recipes
from fastpurity._ensembles.spec import Spec
from fastpurity._parallel import sizes, threads
from fastpurity_kernels.simd.lane_types import WIDTH

Tool = TypeVar("Tool", bound=Callable[..., Any])


class Core(NamedTuple):
    """A sampler's spec, key and settings. In every method, `kind` is "states" or "spectra"."""

    spec: Spec
    dtype: np.dtype[Any]
    key: AnyArray
    seed: int | None
    workers: int | None

    @property
    def recipe(self) -> dict[str, Any]:
        return recipes.describe(self.spec, self.dtype, self.key, self.seed)

    @classmethod
    def from_recipe(cls, recipe: dict[str, Any], workers: int | None) -> "Core":
        core = cls(*recipes.read(recipe), arguments.workers(workers))
        if core.spec.stream_version == 1 and not core.spec.exact:
            raise ValueError(f"the recipe cannot be used: {recipes.BIASED_CHAIN}")
        return core

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a recipe, since a pickled key would lose the read-only flag that plans need."""
        return self.from_recipe, (self.recipe, self.workers)

    @property
    def lanes(self) -> int:
        """How many states are rotated side by side: eight, or one if they are very large."""
        return WIDTH if self.spec.dim <= plans.LARGEST_LANE_ROTATION else 1

    def sample_layout(self, kind: str) -> tuple[tuple[int, ...], np.dtype[Any]]:
        """The shape and the dtype of one sample."""
        dim = self.spec.dim
        return ((dim,), output.DOUBLE_ONLY[0]) if kind == "spectra" else ((dim, dim), self.dtype)

    def sample_bytes(self, kind: str) -> int:
        shape, dtype = self.sample_layout(kind)
        return math.prod(shape) * dtype.itemsize

    def empty(self, kind: str, *batch: int) -> AnyArray:
        """An array for samples, with that batch shape."""
        shape, dtype = self.sample_layout(kind)
        return output.allocate(batch + shape, dtype)

    def streamed_batch(self, kind: str) -> int:
        """The size of the batches in which samples are streamed. It keeps every thread busy."""
        fitting = sizes.STREAMED_BYTES // self.sample_bytes(kind)
        return max(fitting, self.lanes * threads.allowed(self.workers))

    def job(self, kind: str, count: int = WIDTH) -> Job:
        """The job whose `fill` draws any range of the samples. It is tuned for `count` of them."""
        return plans.job(self.spec, kind, self.key, count)

    def at(self, kind: str, indices: AnyArray) -> AnyArray:
        """The samples at checked indices, which reach the kernels at the end of the key."""
        out = self.empty(kind, *indices.shape)
        key = np.concatenate([self.key, indices.ravel()], dtype=np.uint64, casting="unsafe")
        return plans.job(self.spec, kind, frozen(key), indices.size).fill(out, self.workers)

    def generator(self, *purpose: int) -> np.random.Generator:
        """A tool's own random numbers. They share no stream with the states or with `spawn`."""
        return np.random.default_rng(np.random.SeedSequence(self.key, spawn_key=(2**31, *purpose)))


def core_of(sampler: Any) -> Core:
    """The core of a `sampler` argument. Raises TypeError if the argument is not a Sampler."""
    if not isinstance(core := getattr(sampler, "_core", None), Core):
        raise TypeError(
            f"sampler must be a Sampler, not {arguments.shown(sampler)}; fp.Sampler(dim, purity) "
            "holds the dimension and one purity, and fp.sweep takes several purities"
        )
    return core


def cores_of(sampler: Any) -> list[Core]:
    """`core_of`, for an argument that may also be a tuple of independent samplers."""
    is_several = isinstance(sampler, tuple | list) and sampler and hasattr(sampler[0], "_core")
    cores = list(map(core_of, sampler if is_several else [sampler]))
    for first, second in itertools.combinations(cores, 2):
        if np.array_equal(first.key, second.key):
            raise ValueError(
                "samplers must not share a seed, since their states would be correlated; give each "
                "sampler its own seed, or create them with Sampler.spawn"
            )
    return cores


def checks_sampler_first(tool: Tool) -> Tool:
    """Decorate a tool whose second parameter is `sampler` or `dim`, which users confuse.

    Such a call has the wrong number of arguments too, and Python would report only that.
    """
    takes_sampler = "sampler" in inspect.signature(tool).parameters

    @functools.wraps(tool)
    def checked(*given: Any, **keywords: Any) -> Any:
        second = given[1] if len(given) > 1 else keywords.get("sampler", keywords.get("dim"))
        if takes_sampler and second is not None:
            cores_of(second)
        elif hasattr(second, "_core"):
            raise TypeError(
                f"dim must be a dimension and not a Sampler; {tool.__name__} takes the dimension, "
                "the purity and the ensemble as separate arguments"
            )
        return tool(*given, **keywords)

    return cast(Tool, checked)
