"""Monte Carlo estimates over any number of states, in constant memory."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastpurity._checks import arguments
from fastpurity._checks.types import Floats
from fastpurity.sampler import Sampler


@dataclass(frozen=True)
class Estimate:
    """A summary of a function's values. Each field but `count` has the shape of one value.

    `stderr` is the standard error of `mean`. ``sampler[argmin]`` and ``sampler[argmax]`` are the
    states at which `min` and `max` were first reached. A NaN value shows in all of them.
    """

    mean: Any
    stderr: Any
    min: Any
    max: Any
    argmin: Any
    argmax: Any
    count: int


class _Summary:
    """Merges batches by the rule of Chan, Golub and LeVeque, about the first finite values."""

    def __init__(self, first: Floats) -> None:
        self.origin = np.where(np.isfinite(first), first, 0)
        self.count = 0
        self.mean, self.squares = np.zeros(first.shape), np.zeros(first.shape)
        # The least of the values, and the least of their negatives.
        self.extremes = np.stack([first, -first])
        self.places = np.zeros(self.extremes.shape, np.int64)

    def add(self, values: Floats) -> None:
        """`values` has one state for each index of its last axis."""
        places = np.stack([values.argmin(axis=-1), values.argmax(axis=-1)])
        extremes = np.stack([values.min(axis=-1), -values.max(axis=-1)])
        beaten = ~(extremes >= self.extremes) & ~np.isnan(self.extremes)
        self.extremes[beaten], self.places[beaten] = extremes[beaten], places[beaten] + self.count
        size = values.shape[-1]
        with np.errstate(invalid="ignore"):
            deviations = values - self.origin[..., None]
            mean = deviations.mean(axis=-1)
            deviations -= mean[..., None]
            share = size / (self.count + size)
            self.squares += np.square(deviations).sum(axis=-1)
            self.squares += (mean - self.mean) ** 2 * self.count * share
            self.mean[...] = self.mean * (1 - share) + mean * share
        self.count += size

    def result(self) -> Estimate:
        pairs = self.count * (self.count - 1) or np.nan
        stderr = np.sqrt(self.squares / float(pairs))
        least, most = self.extremes[0], -self.extremes[1]
        argmin, argmax = self.places
        return Estimate(self.origin + self.mean, stderr, least, most, argmin, argmax, self.count)


def _checked(values: ArrayLike, count: int, summary: _Summary | None) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"function must return real numbers or booleans, not {array.dtype}")
    wanted = (count, *(array.shape[1:] if summary is None else summary.mean.shape))
    if array.shape != wanted:
        raise ValueError(
            f"function must return one value or row for each state, shape {wanted}, "
            f"not {array.shape}"
        )
    return np.ascontiguousarray(np.moveaxis(array, 0, -1), np.float64)


def estimate(
    function: Callable[[Any], ArrayLike], sampler: Sampler, total: int, *, progress: bool = False
) -> Estimate:
    """Summarise `function` over the first `total` states of `sampler`.

    Parameters
    ----------
    function : callable
        Takes a batch of states, and returns a real value or row for each.
    sampler : Sampler
    total : int
    progress : bool
        Show a progress bar.

    Examples
    --------
    >>> sampler = fp.Sampler(4, ensemble="hilbert-schmidt", rng=1)
    >>> share = fp.estimate(fp.measures.is_ppt, sampler, 100_000)
    >>> bool(abs(share.mean - 8 / 33) < 4 * share.stderr)
    True
    """
    if not callable(function):
        raise TypeError(f"function must be callable, not {arguments.shown(function)}")
    if not isinstance(sampler, Sampler):
        raise TypeError(f"sampler must be a Sampler, not {arguments.shown(sampler)}")
    summary = None
    for batch in sampler.batches(arguments.count("total", total, 1), progress=progress):
        values = _checked(function(batch), len(batch), summary)
        summary = summary or _Summary(values[..., 0])
        summary.add(values)
    assert summary is not None
    return summary.result()
