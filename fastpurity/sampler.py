"""An endless, indexed sequence of random states."""

from __future__ import annotations

import secrets
from collections.abc import Iterator
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fastpurity._checks import arguments, indices, output
from fastpurity._checks.arrays import frozen
from fastpurity._checks.purities import Between, Uniform
from fastpurity._checks.types import AnyArray, Dim, Seed
from fastpurity._engine import dask_array, driver, plans
from fastpurity._engine.core import Identity
from fastpurity._ensembles import Ensemble
from fastpurity._ensembles.spec import checked_law
from fastpurity._parallel import threads
from fastpurity._parallel.progress import progress_bar
from fastpurity_kernels.pipeline.plan import MAX_INDEX, Plan
from fastpurity_kernels.simd.lane_types import WIDTH

if TYPE_CHECKING:
    import dask.array

_BATCH_BYTES = 8 * 2**20  # Small enough to be still in cache when it is read.
_BUFFER_BYTES = 2**18  # A state from `iter` keeps this much memory alive.


class Sampler(Identity):
    """An endless, immutable sequence of random states, any part of which is drawn on demand.

    A sampler is safe to share between threads, and pickles to a few hundred bytes. Slice it,
    loop over it, or index it with an integer or with any array or list of them.

    Parameters
    ----------
    dim : int or sequence of int
        From 1 to 4096, or subsystem sizes with such a product. Measures and files get the sizes.
    purity : float, Between, Uniform or None
        As in `random_states`, but not an array.
    ensemble, rank, real, dtype, rng, workers
        As in `random_states`. Without `rng` a seed is generated, and kept as `seed`.

    Examples
    --------
    >>> sampler = fp.Sampler(4, 0.9, rng=7)
    >>> np.array_equal(sampler.states(0, 10), fp.random_states(4, 0.9, 10, rng=7))
    True
    >>> sampler[10**15].shape
    (4, 4)
    """

    __slots__ = ()

    def __init__(
        self,
        dim: Dim,
        purity: float | Between | Uniform | None = None,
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
                "a Sampler's purity must be a number, a Between, a Uniform or None, not an array; "
                "random_states takes one purity for each sample"
            )
        rng = secrets.randbits(128) if rng is None else rng
        bits, workers = arguments.random_bits(rng), arguments.workers(workers)
        dtypes = output.matrix_dtypes(dtype, law.real)
        seed = int(rng) if isinstance(rng, int | np.integer) else None
        self._set(law, dtypes[0], frozen(plans.draw_key(bits)), seed, workers)

    __contains__ = None  # The search would never end.

    @property
    def plan(self) -> Plan:
        """What `fp.jit` needs. Pass it into your own `@njit` function."""
        if self._law.spectra.has_spectra:
            self._job("spectra")  # This loads the stages that `fill_spectra` calls.
        return self._job("states").plan

    def states(self, start: int, stop: int, *, out: AnyArray | None = None) -> AnyArray:
        """Draw a range of the states.

        Parameters
        ----------
        start, stop : int
            The first index, and the one after the last. Any below 2⁶² costs the same.
        out : ndarray, optional
            A C-contiguous array to fill and return.

        Returns
        -------
        ndarray of shape ``(stop - start, dim, dim)``
        """
        start, count = indices.start_and_count(start, stop)
        out = output.prepare(out, count, (self.dim, self.dim), (self.dtype,))
        return driver.run(self._job("states"), start, out, 2, self.workers)

    def spectra(self, start: int, stop: int, *, out: AnyArray | None = None) -> AnyArray:
        """Draw the descending eigenvalues of a range of the states.

        Parameters
        ----------
        start, stop, out
            As in `states`.

        Returns
        -------
        ndarray of shape ``(stop - start, dim)``
        """
        start, count = indices.start_and_count(start, stop)
        out = output.prepare(out, count, (self.dim,), output.DOUBLE_ONLY)
        return driver.run(self._job("spectra"), start, out, 1, self.workers)

    def _at(self, kind: str, chosen: AnyArray) -> AnyArray:
        """The "states" or "spectra" at checked indices, which the kernels find after the key."""
        sample = (self.dim,) * (2 if kind == "states" else 1)
        dtype = self.dtype if kind == "states" else np.dtype(float)
        out = output.allocate(chosen.shape + sample, dtype)
        key = np.concatenate([self._key, chosen.ravel()], dtype=np.uint64, casting="unsafe")
        return driver.run(self._law.job(kind, frozen(key)), 0, out, len(sample), self.workers)

    def __getitem__(self, index: int | slice | ArrayLike) -> AnyArray:
        if isinstance(index, list | range) or (getattr(index, "ndim", 0) > 0):
            return self._at("states", indices.scattered(index))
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
        """Draw the first states in batches.

        Parameters
        ----------
        total : int
            The number of states.
        batch_size : int, optional
            The states in each batch. The default makes about 8 MiB.
        progress : bool
            Show a progress bar.

        Returns
        -------
        iterator of ndarray
            Fresh arrays, which are never overwritten.
        """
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
        """Make samplers of this law that are independent of it and of each other.

        Parameters
        ----------
        n : int
            How many.

        Returns
        -------
        list of Sampler
            Always the same ones.
        """
        seeds = np.random.SeedSequence(self._key).spawn(arguments.integer("n", n, 0, 2**20))
        keys = (frozen(seed.generate_state(4, np.uint64)) for seed in seeds)
        return [self._with(key, None, self.workers) for key in keys]

    def to_dask(self, total: int, chunk_size: int | None = None) -> dask.array.Array:
        """The first states as a lazy Dask array. Needs the extra `dask`.

        A chunk is drawn on the worker that uses it, on one thread unless the sampler was given
        `workers`.

        Parameters
        ----------
        total : int
            The number of states.
        chunk_size : int, optional
            The states in each chunk. The default makes 64 to 256 MiB.

        Returns
        -------
        dask.array.Array of shape ``(total, dim, dim)``
        """
        return dask_array.lazy_states(
            self._with(self._key, self.seed, self.workers or 1), total, chunk_size
        )
