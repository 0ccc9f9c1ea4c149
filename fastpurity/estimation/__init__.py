"""Monte Carlo estimates over any number of states, in constant memory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, overload

from fastpurity._checks import arguments
from fastpurity._engine.core import checks_sampler_first, cores_of
from fastpurity._functions import calling
from fastpurity._functions.calling import Function, Functions
from fastpurity._functions.conditions import Where
from fastpurity._parallel.progress import progress_bar
from fastpurity._parallel.runner import Runner
from fastpurity.estimation._estimation import Estimation
from fastpurity.estimation._histograms import Bins, Range
from fastpurity.estimation._results import Estimate, warn_of_missed_values
from fastpurity.estimation._sobol import SobolEstimation
from fastpurity.sampler import Sampler

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["Estimate", "estimate"]

METHODS: dict[str, type[Estimation]] = {"random": Estimation, "sobol": SobolEstimation}


@overload
def estimate(  # type: ignore[overload-overlap]
    function: Function,
    sampler: Sampler | Sequence[Sampler],
    total: float,
    *,
    where: Where | None = ...,
    method: str = ...,
    start: int = ...,
    bins: Bins = ...,
    range: Range = ...,
    workers: int | None = ...,
    client: Client | None = ...,
    progress: bool = ...,
) -> Estimate: ...


@overload
def estimate(
    function: Functions, sampler: Sampler | Sequence[Sampler], total: float, **options: Any
) -> dict[Any, Estimate]: ...


@checks_sampler_first  # type: ignore[misc]
def estimate(
    function: Function | Functions,
    sampler: Sampler | Sequence[Sampler],
    total: int,
    *,
    where: Where | None = None,
    method: str = "random",
    start: int = 0,
    bins: Bins = None,
    range: Range = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: bool = False,
) -> Estimate | dict[Any, Estimate]:
    """Return Monte Carlo estimates of the means of functions of states, with standard errors.

    The states are drawn in batches and are not kept, so memory use does not grow with `total`. The
    result is reproducible bit for bit, for any `workers` and `client`.

    Parameters
    ----------
    function : callable, str, list or dict
        The name of a built-in measure, or a function that accepts a batch of states of shape
        ``(count, N, N)`` and returns a real number, a boolean or a 1-D array for each state.
        Built-in measures receive the sampler's `dims`, also when your own function calls them. A
        name may include options, as in "is_ppt(subsystem='every')". For a condition such as "chsh >
        2", the mean is its probability. A function that has a parameter `rng` with no default
        receives a `numpy.random.Generator` for each batch (see Notes). The functions in a list or a
        dict are all evaluated on the same states.
    sampler : Sampler or tuple of Sampler
        The source of the states. With several samplers, a function receives one batch from each.
        The samplers must have different seeds.
    total : int
        The number of states to draw. A float with an integer value, such as 1e6, is accepted.
    where : str, callable or list, optional
        A condition that restricts the estimate to those of the `total` states that meet it. It may
        be a boolean measure such as "is_ppt" (positive partial transpose, the Peres-Horodecki
        criterion), its negation "not is_ppt", a comparison such as "negativity > 0.1", or a
        function that returns a boolean for each state. All conditions in a list must hold, and each
        is tested only on the states that passed the earlier ones. With several samplers, a
        condition on a single-state measure must hold for the state from each sampler. In a string,
        a value within rounding error of the threshold equals it.
    method : {"random", "sobol"}
        "random" uses the sampler's own states. "sobol" uses randomised quasi-Monte Carlo (QMC) with
        scrambled Sobol points, which converges much faster for the mean of a smooth function in a
        small dimension. See Notes for its limits.
    start : int
        The sampler's index of the first state.
    bins : int, array_like or dict, optional
        The bins of a histogram of the values, as for `numpy.histogram`: either the bin edges, or
        the number of equal bins within `range`. A dict sets the bins for each function by name. By
        default no histogram is made.
    range : (float, float) or dict, optional
        The outer bin edges, required if `bins` is a number. A dict sets the range for each function
        by name.
    workers : int, optional
        The number of threads, or with a `client` the number of threads for each task (default 1).
        Without a `client`, the default is that built-in measures use all threads, and that your own
        function is called on the calling thread, one batch after another.
    client : dask.distributed.Client, optional
        A client of the Dask cluster on which to run. It must be synchronous.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Estimate or dict of Estimate
        The mean, its standard error and other statistics of the values. If `function` is a list or
        a dict, the result is a dict with an `Estimate` for each function.

    Notes
    -----
    **Random numbers in your function.** The generator passed as `rng`, also to a function in
    `where`, is determined by the sampler's seed, the index at which the batch starts, and the
    function's name together with any numbers or strings that `functools.partial` binds to it. It is
    independent of the states, of other batches and of other functions, and does not depend on
    `workers` or `client`. Functions that are alike in these respects, such as two lambdas, are
    distinguished by their order within one call, and receive the same random numbers in separate
    calls. The batches depend on `start` and `total`, so changing either changes the random numbers.

    **Noise that repeats** would make the standard error too small, so it raises `ValueError`. A
    fixed seed inside the function gives every batch the same noise, and a generator that the
    function keeps is copied to every Dask worker. The test for this calls the function again on a
    few states, each of which appears twice in one batch. That happens on every worker of a cluster,
    with Sobol points, and if the batches have fewer than 8 states, as for a `total` below 512.
    Otherwise it happens only if the values at equal positions of the batches seem correlated, which
    is rare for a correct function and a `total` of 2048 or more. If the batches' means scatter
    more than their values explain, as when one random number serves a whole batch, the standard
    error comes from those means.

    **Histograms.** The values are not kept, so the bin edges must be known in advance. There may be
    up to 2**20 bins. A function that is missing from a dict of `bins`, or from a dict of `range`
    when `bins` is one number, gets no histogram. A value within rounding error of an edge counts
    as equal to it. Any other value outside the edges is left out, with a warning.

    **Quasi-Monte Carlo.** ``method="sobol"`` has these limits:

    - It supports one sampler of complex states from the flat ensemble, at any purity, purity
      interval and rank, up to dimension 32. Other ensembles, real states, several samplers, `where`
      and a nonzero `start` raise `ValueError`.
    - The gain falls quickly with the dimension: for two qutrits, a few thousand points can do worse
      than random states. There is no gain for a probability such as that of "is_ppt", for the
      counts of a histogram, or for the minimum and maximum.
    - The points form 16 to 32 independent scramblings, each with a power of two of points. To fit
      this, `total` is rounded up by less than a sixteenth, and to at least 16. `Estimate.count` is
      the number used. At each purity, no more workers can be busy than there are scramblings.
    - The standard error and Student's t confidence interval come from the means of the scramblings.
      At a discontinuity of the function, all scramblings can agree and yet be wrong. So the
      standard error is at least √3 times the largest jump seen, divided by the number of points,
      and is 0 only if all values were equal.
    - For a function with a singularity, the confidence interval covers the true mean less often
      than it should.
    - `Estimate.argmin` and `Estimate.argmax` are -1, because the states have no index in the
      sampler.
    - The points come from SciPy, and each is jittered uniformly within its stratum. The seed
      reproduces them only with the same versions of SciPy and NumPy.

    Examples
    --------
    >>> sampler = fp.Sampler((2, 2), ensemble="hilbert-schmidt", rng=1)
    >>> low, high = fp.estimate("is_ppt", sampler, 1e6).interval(0.999)
    >>> bool(low < 8 / 33 < high)
    True
    """
    named, runner = calling.by_name(function), Runner(workers, client)
    indices = arguments.index_range(start, arguments.count("total", total, 1))
    make = METHODS[arguments.choice("method", method, *METHODS)]
    work = make([cores_of(sampler)], indices, named, where, bins=bins, spans=range)
    with progress_bar(progress, len(work.indices)) as advance:
        found = work.estimates(runner.run(work, advance)[0])
    if work.has_users_function:
        work.require_fresh_noise()
    warn_of_missed_values(found)
    return found if calling.is_several(function) else found.popitem()[1]
