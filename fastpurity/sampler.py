"""The class `Sampler`: an unbounded, indexed sequence of random states."""

from __future__ import annotations

import secrets
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NoReturn, Self, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fastpurity._checks import arguments, output
from fastpurity._checks.arrays import frozen
from fastpurity._checks.lazy import imported
from fastpurity._checks.purities import Between, Uniform
from fastpurity._checks.types import AnyArray, Dim, Seed
from fastpurity._engine import plans
from fastpurity._engine.core import Core
from fastpurity._ensembles.spec import EnsembleLike, checked_spec
from fastpurity._parallel import sizes
from fastpurity._parallel.progress import progress_bar
from fastpurity_kernels.pipeline.plan import MAX_INDEX, Plan

if TYPE_CHECKING:
    import dask.array

_ITERATION_BYTES = 2**18  # A state from `iter` keeps this much memory alive.
_MAX_DASK_CHUNKS = 10_000_000


class Sampler:
    """An unbounded, reproducible sequence of random density matrices, which are drawn on demand.

    A sampler holds an ensemble and a seed, and stores no states. Index it with an integer, a slice,
    or an array or list of integers, or iterate over it: the same index always returns the same
    state. A slice needs a stop and a step of 1, and indices must not be negative. Functions such as
    `estimate`, `select` and `save` draw their states from a sampler.

    A sampler is immutable, is safe to share between threads, and pickles to a few hundred bytes.

    Parameters
    ----------
    dim : int or sequence of int
        The dimension, from 1 to 4096, or subsystem dimensions whose product is in that range.
        The subsystem dimensions are passed on to measures and are stored in saved files.
    purity : float, Between, Uniform or None, optional
        As in `random_states`, except that an array is not accepted.
    ensemble, rank, real, dtype, workers
        As in `random_states`.
    rng : None, int, SeedSequence, BitGenerator or Generator, optional
        As in `random_states`. By default a new seed is generated, and is available as `seed`.

    Examples
    --------
    >>> sampler = fp.Sampler(4, 0.9, rng=7)
    >>> np.array_equal(sampler.states(0, 10), fp.random_states(4, 0.9, 10, rng=7))
    True
    >>> sampler[10**15].shape
    (4, 4)
    """

    __slots__ = ("_core",)
    _core: Core  # The tools reach it through `core_of`.

    def __init__(
        self,
        dim: Dim,
        purity: float | Between | Uniform | None = None,
        *,
        ensemble: EnsembleLike = "flat",
        rank: int | None = None,
        real: bool = False,
        dtype: DTypeLike | None = None,
        rng: Seed = None,
        workers: int | None = None,
    ) -> None:
        spec = checked_spec(dim, purity, ensemble, rank, real)
        if isinstance(spec.purity, np.ndarray):
            raise TypeError(
                "a Sampler's purity must be a number, a Between, a Uniform or None, not an array; "
                "for one purity per state, use random_states"
            )
        rng = secrets.randbits(128) if rng is None else rng
        bits, workers = arguments.random_bits(rng), arguments.workers(workers)
        dtypes = output.matrix_dtypes(dtype, spec.real)
        seed = int(rng) if isinstance(rng, int | np.integer) else None
        key = frozen(plans.draw_key(bits))
        object.__setattr__(self, "_core", Core(spec, dtypes[0], key, seed, workers))

    @classmethod
    def _of(cls, core: Core) -> Self:
        object.__setattr__(sampler := object.__new__(cls), "_core", core)
        return sampler

    def states(self, start: int, stop: int, *, out: AnyArray | None = None) -> AnyArray:
        """Draw the states with indices from `start` to ``stop - 1``.

        Parameters
        ----------
        start, stop : int
            The first index, and the index after the last, from 0 to 2⁶². The time taken does not
            depend on where the range starts.
        out : ndarray, optional
            A writable, C-contiguous array of the result's shape and dtype, to fill and return.

        Returns
        -------
        ndarray of shape ``(stop - start, dim, dim)``
        """
        return self._draw("states", start, stop, out)

    def spectra(self, start: int, stop: int, *, out: AnyArray | None = None) -> AnyArray:
        """Draw the eigenvalues of the states with indices from `start` to ``stop - 1``.

        The separable ensemble is not supported.

        Parameters
        ----------
        start, stop, out
            As in `states`.

        Returns
        -------
        ndarray of float64, of shape ``(stop - start, dim)``
            The eigenvalues of each state, in descending order.
        """
        return self._draw("spectra", start, stop, out)

    def _draw(self, kind: str, start: int, stop: int, out: AnyArray | None) -> AnyArray:
        core, start = self._core, arguments.count("start", start)
        shape, dtype = core.sample_layout(kind)
        out = output.prepare(out, arguments.count("stop", stop, start) - start, shape, (dtype,))
        return core.job(kind, len(out)).fill(out, core.workers, start)

    def __getitem__(self, index: int | slice | ArrayLike) -> AnyArray:
        if isinstance(index, list | range) or (getattr(index, "ndim", 0) > 0):
            return self._core.at("states", arguments.indices(index))
        if not isinstance(index, slice):
            index = arguments.integer("index", index, 0, MAX_INDEX - 1)
            return np.asarray(self.states(index, index + 1)[0])
        if index.stop is None or index.step not in (None, 1):
            raise ValueError(f"a slice of a Sampler needs a stop and a step of 1, not {index}")
        return self.states(index.start or 0, index.stop)

    def __iter__(self) -> Iterator[AnyArray]:
        start, size = 0, self._core.lanes  # Growing from here keeps a short loop cheap.
        largest = max(_ITERATION_BYTES // self._core.sample_bytes("states"), size)
        while True:
            yield from self.states(start, start + size)
            start, size = start + size, min(2 * size, largest)

    __contains__ = None  # The search would never end.

    def batches(
        self, total: int, batch_size: int | None = None, *, progress: bool = False
    ) -> Iterator[AnyArray]:
        """Iterate over the first `total` states in batches, so they need not all fit in memory.

        Parameters
        ----------
        total : int
            The number of states.
        batch_size : int, optional
            The number of states in each batch. By default a batch takes about 8 MiB, or more if
            that is needed to keep every thread busy. The last batch may be smaller.
        progress : bool, optional
            If True, show a progress bar.

        Returns
        -------
        iterator of ndarray of shape ``(batch_size, dim, dim)``
            Each batch is a new array, which later batches do not overwrite.
        """
        count = arguments.count("total", total)
        default = self._core.streamed_batch("states")
        size = default if batch_size is None else arguments.count("batch_size", batch_size, 1)

        def generate() -> Iterator[AnyArray]:
            with progress_bar(progress, count) as advance:
                for start in range(0, count, size):
                    yield self.states(start, min(start + size, count))
                    advance(min(size, count - start))

        return generate()

    def spawn(self, n: int) -> list[Self]:
        """Return new samplers of the same distribution, independent of this one and of each other.

        Parameters
        ----------
        n : int
            The number of samplers, at most 2**20.

        Returns
        -------
        list of Sampler
            The new samplers. Calling `spawn` again returns the same ones.
        """
        seeds = np.random.SeedSequence(self._core.key).spawn(arguments.integer("n", n, 0, 2**20))
        keys = (frozen(seed.generate_state(4, np.uint64)) for seed in seeds)
        return [self._of(self._core._replace(key=key, seed=None)) for key in keys]

    def to_dask(self, total: int, chunk_size: int | None = None) -> dask.array.Array:
        """Return the first `total` states as a lazy Dask array.

        This method needs the optional dependencies `dask`. Each chunk is drawn on the Dask worker
        that uses it, on one thread unless the sampler was created with `workers`.

        Parameters
        ----------
        total : int
            The number of states.
        chunk_size : int, optional
            The number of states in each chunk. By default a chunk takes 64 to 256 MiB.

        Returns
        -------
        dask.array.Array of shape ``(total, dim, dim)``
        """
        array, base = imported("dask.array"), imported("dask.base")
        total, dim = arguments.count("total", total), self.dim
        default = sizes.dask_chunk(total, self._core.sample_bytes("states"))
        size = arguments.count("chunk_size", default if chunk_size is None else chunk_size, 1)
        if total > size * _MAX_DASK_CHUNKS:
            raise ValueError(
                f"total={total} with chunk_size={size} makes more than {_MAX_DASK_CHUNKS} chunks, "
                "which Dask cannot schedule; use larger chunks"
            )
        lazy: dask.array.Array = array.map_blocks(
            _draw_chunk,
            sampler=self._of(self._core._replace(workers=self.workers or 1)),
            total=total,
            size=size,
            chunks=array.core.normalize_chunks((size, dim, dim), (total, dim, dim)),
            meta=np.empty((0, dim, dim), self.dtype),
            name=f"fastpurity-{base.tokenize(self, total, size)}",
        )
        return lazy

    @property
    def plan(self) -> Plan:
        """The sampler in the form that `fp.jit` needs, to pass to your own `@njit` function."""
        if self._core.spec.ensemble.has_spectra:
            self._core.job("spectra")  # This loads the stages that `fill_spectra` calls.
        return self._core.job("states").plan

    @property
    def recipe(self) -> dict[str, Any]:
        """A dictionary of JSON values from which `from_recipe` rebuilds this sampler.

        It holds everything that determines the states: the arguments that define the distribution
        (under "law"), the subsystem dimensions, the seed, the key of the random number generator,
        and the stream version, which increases whenever a release changes the values for a seed.
        """
        return self._core.recipe

    @classmethod
    def from_recipe(cls, recipe: dict[str, Any], workers: int | None = None) -> Self:
        """Rebuild a sampler from its `recipe`.

        Parameters
        ----------
        recipe : dict
            The `recipe` of a sampler, or the metadata record that `load` returns. A recipe of an
            earlier release reproduces its states, unless the biased Markov chain of stream version
            1 drew them. Such a recipe raises `ValueError`.
        workers : int, optional
            The maximum number of threads, as in `random_states`.

        Returns
        -------
        Sampler
        """
        return cls._of(Core.from_recipe(recipe, workers))

    @property
    def dim(self) -> int:
        """The dimension of the Hilbert space."""
        return self._core.spec.dim

    @property
    def dims(self) -> tuple[int, ...] | None:
        """The subsystem dimensions, or None if `dim` was given as a single number."""
        return self._core.spec.dims

    @property
    def purity(self) -> float | Between | Uniform | None:
        """The requested purity or purity interval, or None if the purity is unconstrained."""
        return cast(float | Between | Uniform | None, self._core.spec.purity)

    @property
    def ensemble(self) -> EnsembleLike:
        """The name of the ensemble, or its `Induced` or `Separable` object."""
        return self._core.spec.ensemble_argument

    @property
    def rank(self) -> int:
        """The number of eigenvalues that may be non-zero."""
        return self._core.spec.ensemble.rank

    @property
    def real(self) -> bool:
        """Whether the states are real."""
        return self._core.spec.real

    @property
    def exact(self) -> bool:
        """True if sampling is exact, and False if any state may need Markov chain Monte Carlo."""
        return self._core.spec.exact

    @property
    def dtype(self) -> np.dtype[Any]:
        """The dtype of the states."""
        return self._core.dtype

    @property
    def seed(self) -> int | None:
        """The integer seed, which is generated if `rng` was None. None for other kinds of `rng`."""
        return self._core.seed

    @property
    def workers(self) -> int | None:
        """The maximum number of threads, or None to follow Numba's thread count."""
        return self._core.workers

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("a Sampler is immutable: make a new one")

    __delattr__ = __setattr__

    def _identity(self) -> tuple[Any, ...]:
        """Everything that determines the states. The ensemble holds the dims if they matter."""
        return self.recipe["law"], self._core.key.tobytes(), self._core.spec.ensemble

    def __eq__(self, other: object) -> bool:
        """Whether the two samplers draw the same states."""
        return isinstance(other, Sampler) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._core.key.tobytes())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_recipe, (self.recipe, self.workers)

    def __dask_tokenize__(self) -> str:
        return repr({**self.recipe, "seed": None})

    def __repr__(self) -> str:
        rank, rng = self._core.spec.rank_argument, "..." if self.seed is None else self.seed
        return (
            f"Sampler({self.dims or self.dim}, {self.purity}, ensemble={self.ensemble!r}, "
            f"rank={rank}, real={self.real}, dtype='{self.dtype}', rng={rng})"
        )


def _draw_chunk(sampler: Sampler, total: int, size: int, block_id: tuple[int, ...]) -> AnyArray:
    start = block_id[0] * size
    return sampler.states(start, min(start + size, total))
