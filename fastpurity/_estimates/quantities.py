"""The functions that an estimate averages, and its bins: ours are told from the user's own."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastpurity._checks import arguments
from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity.measures import catalogue
from fastpurity.measures._batch import Batch
from fastpurity.measures._chunks import Chunk, repeated
from fastpurity.measures._validation import Demand
from fastpurity.measures.catalogue import Bound, Gives, Measure, Needs
from fastpurity.sampler import Sampler

Function: TypeAlias = str | Callable[..., ArrayLike]
Functions: TypeAlias = Mapping[Any, Function] | Sequence[Function]
Bins: TypeAlias = ArrayLike | Mapping[Any, ArrayLike] | None

_NO_EDGES = frozen(np.empty(0))
_MOST_BINS = 2**20


class Quantity(NamedTuple):
    """`bound` is None for a user's function. One of ours takes chunks, and skips validation."""

    function: Callable[..., Any]
    bound: Bound | None


def name_of(function: Any) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    return function if isinstance(function, str) else getattr(function, "__name__", "value")


def is_several(functions: Any) -> bool:
    return isinstance(functions, Mapping | list | tuple)


def by_name(functions: Any) -> dict[Any, Any]:
    if isinstance(functions, Mapping):
        named = dict(functions)
    else:
        listed = functions if is_several(functions) else [functions]
        named = {name_of(function): function for function in listed}
        if len(named) < len(listed):
            raise ValueError("functions in a list must have different names; a dict can name them")
    if not named:
        raise ValueError("function must not be an empty list or dict")
    return named


def _edges(bins: Any) -> Floats:
    if bins is None:
        return _NO_EDGES
    edges = arguments.real_array("bins", bins)
    if edges.ndim != 1 or not 2 <= len(edges) <= _MOST_BINS + 1:
        raise ValueError(
            f"bins must be the edges of 1 to {_MOST_BINS} bins, such as numpy.linspace(0, 1, 51), "
            f"not {arguments.shown(bins)}"
        )
    if not (edges[:-1] <= edges[1:]).all():
        raise ValueError(f"bins must increase, and hold no NaN, not {arguments.shown(bins)}")
    return frozen(edges.copy())


def edges_for(bins: Bins, names: Sequence[Any]) -> list[Floats]:
    """The edges for each function, which are empty if it has no histogram."""
    if not isinstance(bins, Mapping):
        return [_edges(bins)] * len(names)
    if unknown := [name for name in bins if name not in names]:
        raise ValueError(f"bins must name functions among {list(names)}, not {unknown[0]!r}")
    return [_edges(bins.get(name)) for name in names]


def _as_measure(function: Any) -> tuple[Measure, dict[str, Any]] | None:
    """Our measure that `function` is, if it is one, and the arguments that are already given."""
    if isinstance(function, str):
        return catalogue.named(function), {}
    inner, given, keywords = function, (), {}
    if type(function) is functools.partial:
        inner, given, keywords = function.func, function.args, function.keywords
    measure = catalogue.MEASURES.get(getattr(inner, "__name__", ""))
    if measure is None or measure.function is not inner:
        return None
    return measure, inspect.signature(inner).bind_partial(*given, **keywords).arguments


def takes_a_pair(function: Any) -> bool:
    """Whether it is one of our measures of two states, with neither of them given."""
    found = _as_measure(function)
    return found is not None and found[0].states == 2 and not found[1].keys() & {"rho", "sigma"}


def _with_fixed_state(bound: Bound, name: str, options: dict[str, Any], dim: int) -> Bound:
    """A measure of pairs, one of whose states is always the same."""
    demand = bound.measure.demand if options.get("check", True) else Demand.NOTHING
    batch = Batch(options[name], demand, name)
    if batch.count != 1 or batch.dim != dim:
        shape = batch.array.shape
        raise ValueError(f"{name} must be one state of dimension {dim}, not of shape {shape}")
    fixed = batch.chunk(0, 1)

    def evaluate(drawn: Chunk) -> AnyArray:
        pair = repeated(fixed, len(drawn)), drawn
        return bound.of_states(*(pair if name == "rho" else pair[::-1]))

    return bound._replace(of_states=evaluate)


def quantity(function: Any, samplers: Sequence[Sampler]) -> Quantity:
    if not (callable(function) or isinstance(function, str)):
        shown = arguments.shown(function)
        raise TypeError(f"function must be callable, or the name of a measure, not {shown}")
    if (found := _as_measure(function)) is None:
        return Quantity(function, None)
    measure, options = found
    fixed, pair = [name for name in ("rho", "sigma") if name in options], takes_a_pair(function)
    if len(samplers) != 1 + pair or len(fixed) == measure.states:
        wanted = "a pair of samplers" if pair else "one sampler"
        raise ValueError(f"{measure.name} needs {wanted}, not {len(samplers)}")
    first, last = samplers[0], samplers[-1]
    if first.dim != last.dim or (first.dims and last.dims and first.dims != last.dims):
        sizes = f"{first.dims or first.dim} and {last.dims or last.dim}"
        raise ValueError(f"{measure.name} needs samplers of the same dimensions, not {sizes}")
    # One number says nothing of the cut, as for an array.
    own = first.dims if len(first.dims or ()) > 1 else None
    bound = measure.bind_by_name(first.dim, own, options)
    if measure.gives is Gives.MATRIX:  # Only the public function returns real states as real.
        dims = {} if measure.needs is Needs.NOTHING else {"dims": bound.dims}
        return Quantity(functools.partial(measure.function, **options | dims), None)
    if fixed:
        bound = _with_fixed_state(bound, fixed[0], options, first.dim)
    return Quantity(measure.function, bound)


def checked_values(values: Any, count: int) -> AnyArray:
    """What a function returned for `count` states."""
    of_columns = isinstance(values, tuple) and len(values) != count
    if of_columns or isinstance(values, Mapping):
        raise TypeError(
            f"function must return an array, not a {type(values).__name__}; for several "
            "quantities use numpy.column_stack, or pass a dict of functions"
        )
    arguments.refuse_masked("what function returns", values)
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"function must return real numbers or booleans, not {array.dtype}")
    if array.shape[:1] != (count,):
        raise ValueError(
            f"function must return one value or row for each state, so a first axis of {count}, "
            f"not shape {array.shape}"
        )
    return array
