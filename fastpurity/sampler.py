"""An endless, indexed sequence of random states."""

import secrets
from collections.abc import Iterator
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import DTypeLike

from fastpurity._checks import arguments, output
from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Dim, Seed
from fastpurity._engine import driver, plans
from fastpurity._ensembles import Ensemble
from fastpurity._ensembles.law import Law, checked_law
from fastpurity._files import recipes
from fastpurity._host import threads
from fastpurity._host.progress import progress_bar
from fastpurity._purity import Between
from fastpurity_kernels.pipeline.plan import MAX_INDEX, Plan
from fastpurity_kernels.simd.lane_types import WIDTH

_BATCH_BYTES = 8 * 2**20  # Small enough to be still in cache when it is read.
_BUFFER_BYTES = 2**18  # A state from `iter` keeps this much memory alive.


class Sampler:
    """An endless, immutable sequence of random states, any part of which is drawn on demand.

    The arguments are those of `random_states`, but `purity` cannot be an array. A sampler is
    safe to share between threads, and pickles to a few hundred bytes.

    Examples
    --------
    >>> sampler = fp.Sampler(4, 0.9, rng=7)
    >>> np.array_equal(sampler.states(0, 10), fp.random_states(4, 0.9, 10, rng=7))
    True
    >>> sampler[10**15].shape
    (4, 4)
    """

    __slots__ = ("_key", "_law", "dtype", "seed", "workers")
    _key: AnyArray
    _law: Law
    dtype: np.dtype[Any]
    #: The integer seed, generated if `rng` was None; None if `rng` was anything else.
    seed: int | None
    workers: int | None

    def __init__(
        self,
        dim: Dim,
        purity: float | Between | None = None,
        *,
        ensemble: Ensemble = "flat",
        rank: int | None = None,
        real: bool = False,
        dtype: DTypeLike | None = None,
        rng: Seed = None,
        workers: int | None = None,
    ) -> None:
        law = checked_law(dim, purity, ensemble, rank, real)
        if isinstance(law.purity, np.ndarray):
            raise TypeError(
                "a Sampler's purity must be a number, a Between or None, not an array; "
                "random_states takes one purity for each sample"
            )
        rng = secrets.randbits(128) if rng is None else rng
        generator, workers = arguments.generator(rng), arguments.workers(workers)
        dtypes = output.matrix_dtypes(dtype, law.real)
        law.band()
        seed = int(rng) if isinstance(rng, int | np.integer) else None
        self._set(law, dtypes[0], plans.draw_key(generator), seed, workers)

    def _set(self, *values: object) -> Self:
        for name, value in zip(("_law", "dtype", "_key", "seed", "workers"), values, strict=True):
            object.__setattr__(self, name, value)
        return self

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("a Sampler is immutable: make a new one")

    __delattr__ = __setattr__
    __contains__ = None  # The search would never end.

    @property
    def recipe(self) -> dict[str, Any]:
        """All that fixes the states, as JSON values: the law, the key, and the stream version."""
        return recipes.describe(self._law, self.dtype, self._key, self.seed)

    @classmethod
    def from_recipe(cls, recipe: dict[str, Any], workers: int | None = None) -> Self:
        """The sampler of a `recipe`, or of the `info` that `load` returns."""
        return object.__new__(cls)._set(*recipes.read(recipe), arguments.workers(workers))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_recipe, (self.recipe, self.workers)

    def __dask_tokenize__(self) -> str:
        return repr({**self.recipe, "seed": None})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sampler) and self.__dask_tokenize__() == other.__dask_tokenize__()

    def __hash__(self) -> int:
        return hash(self._key.tobytes())

    def __repr__(self) -> str:
        law, rng = self._law, "..." if self.seed is None else self.seed
        return (
            f"Sampler({law.dim}, {law.purity}, ensemble={law.ensemble!r}, rank={law.rank}, "
            f"real={law.real}, dtype='{self.dtype}', rng={rng})"
        )

    @property
    def dim(self) -> int:
        """The dimension of a state."""
        return self._law.dim

    @property
    def purity(self) -> Any:
        """A number, a `Between` or None."""
        return self._law.purity

    @property
    def ensemble(self) -> Ensemble:
        """The ensemble's name, or an `Induced`."""
        return self._law.ensemble

    @property
    def rank(self) -> int:
        """The number of eigenvalues that may differ from zero."""
        return self._law.spectra.rank

    @property
    def real(self) -> bool:
        """Whether the states are real."""
        return self._law.real

    @property
    def exact(self) -> bool:
        """False if any state may come from a Markov chain."""
        return self._law.exact

    @property
    def plan(self) -> Plan:
        """What `fp.jit` needs. Pass it into your own `@njit` function."""
        self._law.job("spectra")  # This loads the stages that `fill_spectra` calls.
        return self._job("states").plan

    def _job(self, kind: str) -> plans.Job:
        return self._law.job(kind).with_key(self._key)

    def states(self, start: int, stop: int, *, out: AnyArray | None = None) -> AnyArray:
        """The states from index `start` up to `stop`, of shape ``(stop - start, dim, dim)``."""
        start, count = _checked_range(start, stop)
        out = output.prepare(out, count, (self.dim, self.dim), (self.dtype,))
        return driver.run(self._job("states"), start, out, 2, self.workers)

    def spectra(self, start: int, stop: int, *, out: AnyArray | None = None) -> AnyArray:
        """The descending eigenvalues of those states, of shape ``(stop - start, dim)``."""
        start, count = _checked_range(start, stop)
        out = output.prepare(out, count, (self.dim,), output.DOUBLE_ONLY)
        return driver.run(self._job("spectra"), start, out, 1, self.workers)

    def __getitem__(self, index: int | slice) -> AnyArray:
        if not isinstance(index, slice):
            index = arguments.integer("index", index, 0, MAX_INDEX - 1)
            return np.asarray(self.states(index, index + 1)[0])
        if index.stop is None or index.step not in (None, 1):
            raise ValueError(f"a slice of a Sampler needs a stop and a step of 1, not {index}")
        return self.states(index.start or 0, index.stop)

    def __iter__(self) -> Iterator[AnyArray]:
        largest = max(_BUFFER_BYTES // self._state_bytes, self._grain)
        start, size = 0, self._grain  # Growing from here keeps a short loop cheap.
        while True:
            yield from self.states(start, start + size)
            start, size = start + size, min(2 * size, largest)

    @property
    def _state_bytes(self) -> int:
        return self.dim**2 * self.dtype.itemsize

    @property
    def _grain(self) -> int:
        return WIDTH if self.dim <= plans.LARGEST_LANE_DIM else 1

    def _batch_size(self, sample_bytes: int) -> int:
        return max(_BATCH_BYTES // sample_bytes, self._grain * threads.allowed(self.workers))

    def batches(
        self, total: int, batch_size: int | None = None, *, progress: bool = False
    ) -> Iterator[AnyArray]:
        """The first `total` states as fresh arrays, by default of about 8 MiB each."""
        count = arguments.count("total", total)
        default = self._batch_size(self._state_bytes)
        size = default if batch_size is None else arguments.count("batch_size", batch_size, 1)

        def generate() -> Iterator[AnyArray]:
            with progress_bar(progress, count) as advance:
                for start in range(0, count, size):
                    yield self.states(start, min(start + size, count))
                    advance(min(size, count - start))

        return generate()

    def spawn(self, n: int) -> list[Self]:
        """`n` samplers of this law, independent of it and of each other. Always the same ones."""
        seeds = np.random.SeedSequence(self._key).spawn(arguments.integer("n", n, 0, 2**20))
        keys = (frozen(seed.generate_state(4, np.uint64)) for seed in seeds)
        return [
            object.__new__(type(self))._set(self._law, self.dtype, key, None, self.workers)
            for key in keys
        ]

    def to_dask(self, total: int, chunk_size: int | None = None) -> Any:
        """The first `total` states as a lazy Dask array, whose chunks are drawn on the workers.

        A chunk takes one thread unless the sampler was given `workers`. Needs the extra `dask`.
        """
        from fastpurity._engine import dask_array

        return dask_array.lazy_states(
            self.from_recipe(self.recipe, self.workers or 1), total, chunk_size
        )


def _checked_range(start: int, stop: int) -> tuple[int, int]:
    start = arguments.count("start", start)
    return start, arguments.count("stop", stop, start) - start
