"""The maximum and the minimum of a function of states, by multistart local optimisation.

`_search_space` maps Hermitian matrices to the states that are searched, and draws the starting
points. `_ascent` is the local search without constraints, and `_lagrangian` the one with
constraints. `_probing` measures the function's scale, to which the tolerances are relative.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastpurity._checks import arguments, notices
from fastpurity._checks.equality import same_fields
from fastpurity._checks.purities import Uniform, checked_purities
from fastpurity._checks.types import AnyArray, Dim, Floats, Seed, States, Values
from fastpurity._engine.core import checks_sampler_first, core_of
from fastpurity._functions.calling import Function
from fastpurity._functions.scores import SMOOTH_INSTEAD, Score
from fastpurity._parallel.progress import progress_bar
from fastpurity._parallel.runner import Runner
from fastpurity.extremes._constraints import CheckedConstraints, Constraint, Constraints
from fastpurity.extremes._optima import ConstraintsNotMet, Optimum, accepted, ranked
from fastpurity.extremes._search_space import SearchSpace
from fastpurity.extremes._starts import SearchWork
from fastpurity.measures import ppt_margin
from fastpurity.measures._batch import Batch
from fastpurity.measures._dims import require_compatible_dims
from fastpurity.measures._linear_algebra import hermitian_parts
from fastpurity.sampler import Sampler

if TYPE_CHECKING:
    from distributed import Client

_LARGEST_DIM, _MAX_STARTS = 32, 2**16


@dataclass(frozen=True)
class Extreme:
    """The result of `maximize` or `minimize`.

    If a sequence of purities was searched, every attribute has a leading axis that runs over them.

    Attributes
    ----------
    value : float or ndarray
        The best value found from any starting point. The global optimum may be better.
    state : ndarray of shape ``(N, N)``
        A density matrix at which the function equals `value`.
    values : ndarray of shape ``(starts,)``
        The value reached from each starting point, best first. It is NaN for a local search that
        failed to meet the constraints.
    agreeing : int or ndarray
        The number of starting points that led to `value`, within 1e-4 of the function's scale near
        `state` (see `maximize`). Agreement does not prove that the optimum is global.
    evaluations : int or ndarray
        The number of states that were evaluated, summed over the starting points.
    violation : float or ndarray
        The largest amount by which `state` violates a constraint. It is at most 1e-7, and it is 0
        for inequalities whose feasible set has an interior.
    """

    value: Values
    state: AnyArray = field(repr=False)
    values: Floats = field(repr=False)
    agreeing: int | NDArray[np.int64]
    evaluations: int | NDArray[np.int64]
    violation: Values = field(default=np.float64(0), repr=False)

    __eq__ = same_fields


def _extreme(optima: Sequence[Optimum], sign: int) -> Extreme:
    ends = ranked(accepted(optima))
    best, scores = ends[0], np.array([optimum.score for optimum in ends])
    values = sign * scores + 0.0
    agreeing = int(sum(scores >= best.score - best.slack))
    evaluations = sum(optimum.evaluations for optimum in ends)
    return Extreme(values[0], best.state, values, agreeing, evaluations, np.float64(best.violation))


def _doubt(
    score: Score, space: SearchSpace, optima: Sequence[Optimum], found: Extreme
) -> str | None:
    """A reason to doubt the result, with {} where its purities go, or None."""
    at_floor = score.is_flat_at_zero and score.sign < 0
    if space.is_one_state or score.sign * found.value == math.inf or (at_floor and not found.value):
        return None
    if not any(optimum.had_slope for optimum in optima):
        return (
            "had no slope{}, so the result is only the best of the states tried; unless the "
            f"function is constant there, use one without a plateau, such as {SMOOTH_INSTEAD}"
        )
    limit = score.sign * found.value + max(optimum.slack for optimum in optima)
    if better := [o.inexact.score for o in optima if o.inexact and o.inexact.score > limit]:
        return (
            f"reached {score.sign * max(better):.6g}{{}} at a state that violates an inequality "
            "by less than 1e-7; that value beats the result, so loosen the inequality slightly"
        )
    if found.agreeing == 1:
        return (
            "reached its best value only once{}, so a better optimum may exist; use more "
            "starting points"
        )
    return None


def _at_purities(spaces: Sequence[SearchSpace]) -> str:
    purities = [f"{space.purity:.6g}" for space in spaces if space.purity is not None]
    listed = ", ".join(purities[:8]) + ", ..." * (len(purities) > 8)
    return listed and f" at purity {listed}"


def _require_met(
    constraints: Sequence[Constraint], spaces: Sequence[SearchSpace], found: Sequence[Extreme]
) -> None:
    failed = [case for case, each in enumerate(found) if np.isnan(each.value)]
    if failed:
        texts = " and ".join(dict.fromkeys(each.text for each in constraints))
        nearest = min(float(found[case].violation) for case in failed)
        raise ConstraintsNotMet(
            "no local search met the constraint "
            f"{texts}{_at_purities([spaces[i] for i in failed])}, and the smallest violation was "
            f"{nearest:.3g}; if any state can meet it, increase `starts`, or in Python pass such "
            "a state as `initial`"
        )


def _warn(name: str, spaces: Sequence[SearchSpace], doubts: Sequence[str | None]) -> None:
    for doubt in dict.fromkeys(filter(None, doubts)):
        doubtful = [space for space, its in zip(spaces, doubts, strict=True) if its == doubt]
        notices.warn(f"{name} {doubt.format(_at_purities(doubtful))}")


def _checked_spectrum(spectrum: Any, purity: Any, model: Sampler) -> Floats:
    if purity is not None:
        raise ValueError(
            "purity must be None if a spectrum is given, since the spectrum fixes the purity"
        )
    values = arguments.spectra("spectrum", spectrum)
    if values.shape != (model.dim,):
        raise ValueError(
            f"spectrum must be a 1-D array of {model.dim} eigenvalues, not of shape {values.shape}"
        )
    if (own := np.count_nonzero(values)) > model.rank:
        raise ValueError(f"rank must be at least that of the spectrum, {own}, not {model.rank}")
    return values[::-1].copy()


def _checked_initial(initial: Any, model: Sampler) -> AnyArray:
    """The initial states as one complex batch, which is empty if there are none."""
    if initial is None:
        return np.empty((0, model.dim, model.dim), complex)
    batch = Batch(initial, name="initial")
    require_compatible_dims("initial", batch.own_dims, model.dims)
    if batch.dim != model.dim or not 1 <= batch.count <= _MAX_STARTS:
        raise ValueError(
            f"initial must be 1 to {_MAX_STARTS} states of dimension {model.dim}, not of shape "
            f"{batch.array.shape}"
        )
    states = batch.chunk(0, batch.count).array
    return hermitian_parts(states.real + 0j if model.real else states)


def _beyond_the_plateau(work: SearchWork, case: int, runner: Runner) -> list[Optimum]:
    """Search again for the maximum of an entanglement measure, which is 0 on all PPT states.

    If entangled states are rare, no random start finds one. The new starts are the end points of a
    search for the most negative partial transpose, which has a slope everywhere. The result is
    empty if they find no entangled state either.
    """
    score, space, bound = work.score, work.spaces[case], work.score.bound
    assert bound
    side = bound.options.get("subsystem", 0)
    guide = Score(functools.partial(ppt_margin, dims=bound.dims, subsystem=side), score.core, -1)
    (ends,) = runner.run(SearchWork(guide, work.constraints, [space], work.units, work.initial))
    initial = np.array([end.state for end in ends], complex)
    (optima,) = runner.run(SearchWork(score, work.constraints, [space], work.units, initial))
    if not ranked(optima)[0].score > 0:
        return []
    return [
        optimum._replace(evaluations=optimum.evaluations + end.evaluations)
        for optimum, end in zip(optima, ends, strict=True)
    ]


def _search(
    sign: int,
    function: Any,
    make_sampler: Callable[..., Sampler],
    purity: Any,
    spectrum: Any,
    constraints: Any,
    initial: Any,
    starts: int,
    rng: Seed,
    runner: Runner,
    progress: bool,
) -> Extreme:
    if (model := make_sampler(rng=0)).dim > _LARGEST_DIM:
        raise ValueError(f"a search is supported up to dimension {_LARGEST_DIM}, not {model.dim}")
    score = Score(function, core_of(model), sign)
    constraints = CheckedConstraints(constraints, score.core)
    initial = _checked_initial(initial, model)
    starts = max(arguments.integer("starts", starts, 1, _MAX_STARTS), len(initial))
    spectrum = None if spectrum is None else _checked_spectrum(spectrum, purity, model)
    purities: list[Any] = [None]
    if purity is not None:
        purities = checked_purities(arguments.purity_row("purity", purity), model.rank).tolist()
    anywhere = Uniform(1 / model.rank, 1) if model.rank > 1 else None
    make = functools.partial(make_sampler, rng=arguments.generator(rng), workers=1)
    spaces = [SearchSpace(make(p or anywhere), make(ensemble="hs"), p, spectrum) for p in purities]
    with progress_bar(
        progress, starts * len(spaces), unit=" searches", unit_scale=False
    ) as advance:
        cases = runner.run(work := SearchWork(score, constraints, spaces, starts, initial), advance)
        for case in range(len(cases)) if sign > 0 and score.is_flat_at_zero else ():
            if ranked(cases[case])[0].score == 0:
                cases[case] = _beyond_the_plateau(work, case, runner) or cases[case]
    found = [_extreme(optima, sign) for optima in cases]
    _require_met(constraints, spaces, found)
    doubts = [_doubt(score, *case) for case in zip(spaces, cases, found, strict=True)]
    _warn(score.name, spaces, doubts)
    if np.ndim(purity) == 0:
        return found[0]
    return Extreme(*(np.stack([vars(each)[name] for each in found]) for name in vars(found[0])))


@checks_sampler_first
def maximize(
    function: Function,
    dim: Dim,
    purity: ArrayLike | None = None,
    *,
    spectrum: ArrayLike | None = None,
    rank: int | None = None,
    real: bool = False,
    constraints: Constraints = None,
    initial: States | None = None,
    starts: int = 16,
    rng: Seed = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: bool = False,
) -> Extreme:
    """Return the maximum of a function over density matrices, and a state that attains it.

    The method is multistart local optimisation, so the value is a lower bound on the global
    maximum.

    Parameters
    ----------
    function : callable or str
        A deterministic function as in `estimate`, which returns one real number for each state. No
        gradient is needed. It is only called on valid states with the requested purity, spectrum
        and rank, but these may violate the `constraints`.
    dim : int or sequence of int
        The dimension N of the Hilbert space, or the dimensions of its subsystems. N is at most 32.
    purity : float or sequence of float, optional
        The purity of the states to search. With a sequence, each purity is searched separately. By
        default the purity is unconstrained.
    spectrum : array_like of shape ``(N,)``, optional
        Search only the states with these eigenvalues. `purity` must then be None.
    rank : int, optional
        The maximum rank of the states. The default is N.
    real : bool
        Whether to search only real density matrices.
    constraints : str, NonlinearConstraint or list, optional
        One constraint, or a list of constraints that must all hold. A constraint is a measure
        compared with a number by <=, >= or ==, as in "concurrence == 0.5"; or "is_ppt" (positive
        partial transpose, the Peres-Horodecki criterion), which may have options; or a
        `scipy.optimize.NonlinearConstraint` whose function returns a number or a 1-D array for each
        state of a batch. Its derivatives are not used. See Notes for the tolerances.
    initial : array_like of shape ``(N, N)`` or ``(k, N, N)``, optional
        States to use as the first k starting points, in place of random ones. Each is first
        projected to the nearest state with the requested purity, spectrum and rank. They need not
        meet the constraints.
    starts : int
        The number of starting points, and so of independent local searches, at each purity. It is
        raised to k if `initial` has more states.
    rng : int, SeedSequence or Generator, optional
        The seed of the random starting points, which makes the result reproducible.
    workers, client, progress
        As in `estimate`.

    Returns
    -------
    Extreme
        The best value, the state that attains it, and the outcome of each local search.

    Raises
    ------
    ValueError
        If the function returns booleans or NaN. The search reaches states of low rank, so clip
        eigenvalues at 0 before taking a root or a logarithm.
    RuntimeError
        If, at any of the purities, no local search meets the constraints.

    Warns
    -----
    UserWarning
        If only one starting point led to the best value, if the function had no slope anywhere that
        it was searched, or if a better state violated an inequality by less than 1e-7.

    Notes
    -----
    **Method.** Each random starting point is the best of a sample of states. Without constraints,
    the local search is L-BFGS-B with central differences. With constraints, it is an augmented
    Lagrangian method with BFGS, which takes from twice to some tens of times as long.

    **Scale.** The convergence tolerances are relative to the function's scale at the best state so
    far. This is the absolute value of the function, but at least its typical slope nearby, and at
    most 1000 times that slope or the spread of the values in the first sample. Multiplying the
    function by a positive factor, or adding a constant, therefore changes the result only within
    those tolerances.

    **Constraints.** The returned state meets each equality to within 1e-7. It meets each inequality
    exactly, or to within 1e-7 if the feasible set has no interior, as for "is_ppt" at purity 1.
    `Extreme.violation` is the largest violation. A local search that finds no such state has NaN in
    `Extreme.values`. If the optimum lies at a non-differentiable point, such as the kink of the
    concurrence at low rank, expect an error of about 1e-6 in the value.

    Examples
    --------
    >>> best = fp.maximize("concurrence", (2, 2), 0.6, rng=1)
    >>> print(f"{best.value:.4f}")
    0.7236
    >>> best = fp.maximize("chsh", (2, 2), 0.8, constraints="concurrence == 0.5", rng=1)
    >>> print(f"{best.value:.4f}")
    2.2361
    """
    make, runner = functools.partial(Sampler, dim, rank=rank, real=real), Runner(workers, client)
    return _search(
        1, function, make, purity, spectrum, constraints, initial, starts, rng, runner, progress
    )


@checks_sampler_first
def minimize(
    function: Function,
    dim: Dim,
    purity: ArrayLike | None = None,
    *,
    spectrum: ArrayLike | None = None,
    rank: int | None = None,
    real: bool = False,
    constraints: Constraints = None,
    initial: States | None = None,
    starts: int = 16,
    rng: Seed = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: bool = False,
) -> Extreme:
    """Return the minimum of a function over density matrices, and a state that attains it.

    The method is multistart local optimisation, so the value is an upper bound on the global
    minimum. The tolerances, errors and warnings are those of `maximize`.

    Parameters
    ----------
    function, dim, purity, spectrum, rank, real, starts, rng, workers, client, progress
        As in `maximize`.
    constraints, initial
        As in `maximize`.

    Returns
    -------
    Extreme
        The best value, the state that attains it, and the outcome of each local search.

    Examples
    --------
    >>> print(f"{fp.minimize('entropy', 4, 0.5, rng=1).value:.6f}")
    1.000000
    """
    make, runner = functools.partial(Sampler, dim, rank=rank, real=real), Runner(workers, client)
    return _search(
        -1, function, make, purity, spectrum, constraints, initial, starts, rng, runner, progress
    )
