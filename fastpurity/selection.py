"""The indices of the states that meet a condition."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fastpurity._checks import arguments, output
from fastpurity._functions.conditions import Where
from fastpurity._functions.selecting import Selection
from fastpurity._parallel.progress import progress_bar
from fastpurity._parallel.runner import Runner
from fastpurity.estimation._requests import Samplers, checked_samplers

if TYPE_CHECKING:
    from distributed import Client


def select(
    where: Where,
    sampler: Samplers,
    count: int,
    *,
    start: int = 0,
    limit: int | None = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: bool = False,
) -> NDArray[np.int64]:
    """Find the first states that meet a condition. ``sampler[indices]`` draws them.

    Parameters
    ----------
    where : str, callable or list
        The condition, as in `estimate`.
    sampler : Sampler or tuple of Sampler
        As in `estimate`.
    count : int
        How many to find.
    start : int
        The first index to try.
    limit : int, optional
        The most states to try. By default it gives up after a stretch without a find: some
        millions of small states, and fewer of large ones, about five seconds of a core's drawing.
    workers, client, progress
        As in `estimate`.

    Returns
    -------
    ndarray of int64
        The indices, ascending.

    Raises
    ------
    RuntimeError
        If too few states meet the condition. It gives the share that did.

    Examples
    --------
    >>> sampler = fp.Sampler((2, 2), 0.7, rng=1)
    >>> rho = sampler[fp.select("is_ppt", sampler, 100)]
    >>> int(fp.measures.is_ppt(rho).sum())
    100
    """
    count, start = arguments.count("count", count), arguments.count("start", start)
    selection = Selection(where, checked_samplers(sampler), start, limit, Runner(workers, client))
    out, found = output.allocate((count,), np.dtype(np.int64)), 0
    with (
        progress_bar(progress, count) as advance,
        contextlib.closing(selection.batches(count, 0, start - 1)) as batches,
    ):
        for indices in batches:
            out[found : found + len(indices)] = indices
            found += len(indices)
            advance(len(indices))
    return out
