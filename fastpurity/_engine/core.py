"""What a sampler is, apart from drawing: a law and a key, which compare, print and pickle."""

from __future__ import annotations

from typing import Any, NoReturn, Self, cast

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.purities import Between, Uniform
from fastpurity._checks.types import AnyArray
from fastpurity._engine import plans
from fastpurity._ensembles import Ensemble, recipes
from fastpurity._ensembles.spec import Law


class Identity:
    """The base of `Sampler`."""

    __slots__ = ("_key", "_law", "dtype", "seed", "workers")
    _key: AnyArray
    _law: Law
    dtype: np.dtype[Any]
    #: The integer seed, generated if `rng` was None; None if `rng` was anything else.
    seed: int | None
    workers: int | None

    def _set(self, *values: object) -> Self:
        for name, value in zip(("_law", "dtype", "_key", "seed", "workers"), values, strict=True):
            object.__setattr__(self, name, value)
        return self

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("a Sampler is immutable: make a new one")

    __delattr__ = __setattr__

    @property
    def recipe(self) -> dict[str, Any]:
        """All that fixes the states, as JSON values: the law, the key, and the stream version."""
        return recipes.describe(self._law, self.dtype, self._key, self.seed)

    @classmethod
    def from_recipe(cls, recipe: dict[str, Any], workers: int | None = None) -> Self:
        """Rebuild a sampler.

        Parameters
        ----------
        recipe : dict
            A `recipe`, or the record that `load` returns. One of an older stream version draws
            the states that it always drew, with a warning if they are biased.
        workers : int, optional
            Threads to use.

        Returns
        -------
        Sampler
        """
        sampler = object.__new__(cls)._set(*recipes.read(recipe), arguments.workers(workers))
        recipes.warn_if_biased(sampler._law)
        return sampler

    def _with(self, key: AnyArray, seed: int | None, workers: int | None) -> Self:
        return object.__new__(type(self))._set(self._law, self.dtype, key, seed, workers)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_recipe, (self.recipe, self.workers)

    def __dask_tokenize__(self) -> str:
        return repr({**self.recipe, "seed": None})

    def __eq__(self, other: object) -> bool:
        """Whether both draw the same states."""
        if not isinstance(other, Identity):
            return False
        ours, theirs = self.recipe, other.recipe
        entries = ["law", "key"] if self._law.spectra.has_spectra else ["law", "key", "dims"]
        same_law = all(ours[entry] == theirs[entry] for entry in entries)
        return same_law and (ours["stream_version"] == theirs["stream_version"] or self.exact)

    def __hash__(self) -> int:
        return hash(self._key.tobytes())

    def __repr__(self) -> str:
        law, rng = self._law, "..." if self.seed is None else self.seed
        return (
            f"Sampler({law.dims or law.dim}, {law.purity}, ensemble={law.ensemble!r}, "
            f"rank={law.rank}, real={law.real}, dtype='{self.dtype}', rng={rng})"
        )

    @property
    def dim(self) -> int:
        """The dimension of a state."""
        return self._law.dim

    @property
    def dims(self) -> tuple[int, ...] | None:
        """The subsystem sizes, or None if `dim` was one number."""
        return self._law.dims

    @property
    def purity(self) -> float | Between | Uniform | None:
        """The purity that was asked for."""
        return cast(float | Between | Uniform | None, self._law.purity)

    @property
    def ensemble(self) -> Ensemble:
        """The ensemble's name, an `Induced` or a `Separable`."""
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

    def _generator(self, *purpose: int) -> np.random.Generator:
        """For the numbers that a tool needs besides states. It shares no stream with `spawn`."""
        return np.random.default_rng(np.random.SeedSequence(self._key, spawn_key=(2**31, *purpose)))

    def _job(self, kind: str) -> plans.Job:
        return self._law.job(kind, self._key)
