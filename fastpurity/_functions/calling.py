"""Checking and calling a function of states, which is one of our measures or the user's own."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray
from fastpurity._ensembles.spec import Spec
from fastpurity.measures import catalogue
from fastpurity.measures._batch import Batch
from fastpurity.measures._chunks import Chunk, drawn_chunk, repeated
from fastpurity.measures._dims import Needs, require_compatible_dims
from fastpurity.measures._validation import Demand
from fastpurity.measures.catalogue import BoundMeasure, Gives, Measure

Function: TypeAlias = str | Callable[..., ArrayLike]
Functions: TypeAlias = Mapping[Any, Function] | Sequence[Function]


class DrawnBatch:
    """One batch of states or spectra from each sampler. `dtypes` are those of the states."""

    def __init__(self, arrays: Sequence[AnyArray], dtypes: Sequence[np.dtype[Any]]) -> None:
        self.arrays, self._dtypes = arrays, dtypes
        self._chunks: dict[int, Chunk] = {}

    def __len__(self) -> int:
        return len(self.arrays[0])

    def chunk(self, sampler: int) -> Chunk:
        """That sampler's array in the form that our measures read, converted on first use."""
        if sampler not in self._chunks:
            self._chunks[sampler] = drawn_chunk(self.arrays[sampler], self._dtypes[sampler])
        return self._chunks[sampler]

    def taken(self, rows: AnyArray) -> "DrawnBatch":
        """The samples at ascending, distinct `rows`. If that is all of them, it is this object."""
        if len(rows) == len(self):
            return self
        return DrawnBatch([array.take(rows, axis=0) for array in self.arrays], self._dtypes)


class CheckedFunction(NamedTuple):
    """A function that suits the samplers. Our own measures skip the validation of states."""

    function: Callable[..., Any]
    bound: BoundMeasure | None  # Our measure with its options, or None for a user's function.
    samplers: Sequence[int]  # Which arrays of a `DrawnBatch` it takes.
    dims: tuple[int, ...] | None

    def values(self, batch: DrawnBatch, shared: bool = False) -> AnyArray:
        """A user's function may write to its states, so it gets a copy if `batch` is `shared`."""
        if bound := self.bound:
            evaluate = bound.of_spectra if batch.arrays[0].ndim == 2 else bound.of_states
            assert evaluate
            return evaluate(*map(batch.chunk, self.samplers))
        given = [batch.arrays[i].copy() if shared else batch.arrays[i] for i in self.samplers]
        token = catalogue.drawn_dims.set(self.dims)
        try:
            return _checked_values(self.function(*given), len(batch))
        finally:
            catalogue.drawn_dims.reset(token)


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


def _as_measure(function: Any) -> tuple[Measure, dict[str, Any]] | None:
    """The measure that `function` names or wraps, if any, and the arguments already given to it."""
    if isinstance(function, str):
        return catalogue.parsed(function)
    inner, given, keywords = function, (), {}
    if type(function) is functools.partial:
        inner, given, keywords = function.func, function.args, function.keywords
    measure = catalogue.MEASURES.get(getattr(inner, "__name__", ""))
    if measure is None or measure.function is not inner:
        return None
    return measure, inspect.signature(inner).bind_partial(*given, **keywords).arguments


def is_ours(function: Any) -> bool:
    return _as_measure(function) is not None


def takes_a_pair(function: Any) -> bool:
    """Whether it needs exactly two states, as far as its signature tells."""
    if found := _as_measure(function):
        return found[0].states == 2 and not found[1].keys() & {"rho", "sigma"}
    try:
        signature = inspect.signature(getattr(function, "py_func", function), follow_wrapped=False)
    except (TypeError, ValueError):
        return False
    positional = (p for p in signature.parameters.values() if p.kind <= p.POSITIONAL_OR_KEYWORD)
    return sum(parameter.default is parameter.empty for parameter in positional) == 2


def _with_fixed_state(
    bound: BoundMeasure, name: str, options: dict[str, Any], spec: Spec
) -> BoundMeasure:
    """A measure of two states as a measure of one, with the state ``options[name]`` fixed."""
    demand = bound.measure.demand if options.get("check", True) else Demand.NOTHING
    batch, dim = Batch(options[name], demand, name), spec.dim
    require_compatible_dims(name, batch.own_dims, spec.dims)
    if batch.count != 1 or batch.dim != dim:
        shape = batch.array.shape
        raise ValueError(f"{name} must be one state of dimension {dim}, not of shape {shape}")
    fixed = batch.chunk(0, 1)

    def evaluate(chunk: Chunk) -> AnyArray:
        pair = repeated(fixed, len(chunk)), chunk
        return bound.of_states(*(pair if name == "rho" else pair[::-1]))

    return bound._replace(of_states=evaluate)


def checked_function(
    function: Any, specs: Sequence[Spec], samplers: Sequence[int] = (0,)
) -> CheckedFunction:
    """Check `function` against the `specs` of the samplers whose states it will take."""
    first, last = specs[samplers[0]], specs[samplers[-1]]
    if not (callable(function) or isinstance(function, str)):
        shown = arguments.shown(function)
        raise TypeError(f"function must be callable, or the name of a measure, not {shown}")
    if (found := _as_measure(function)) is None:
        return CheckedFunction(
            function, None, samplers, first.dims if first.dims == last.dims else None
        )
    measure, options = found
    fixed, pair = [name for name in ("rho", "sigma") if name in options], takes_a_pair(function)
    if len(samplers) != 1 + pair or len(fixed) == measure.states:
        wanted = "a pair of samplers" if pair else "one sampler"
        raise ValueError(f"{measure.name} needs {wanted}, not {len(samplers)}")
    if first.dim != last.dim or (first.dims and last.dims and first.dims != last.dims):
        sizes = f"{first.dims or first.dim} and {last.dims or last.dim}"
        raise ValueError(f"{measure.name} needs samplers of the same dimensions, not {sizes}")
    # A single size says nothing about the bipartition.
    own = first.dims if len(first.dims or ()) > 1 else None
    bound = measure.bind_by_name(first.dim, own, options)
    if measure.gives is Gives.MATRIX:  # Only the public function returns real states as real.
        dims = {} if measure.needs is Needs.NOTHING else {"dims": bound.dims}
        return CheckedFunction(
            functools.partial(measure.function, **options | dims), None, samplers, None
        )
    if fixed:
        bound = _with_fixed_state(bound, fixed[0], options, first)
    return CheckedFunction(measure.function, bound, samplers, first.dims)


def _checked_values(values: Any, count: int) -> AnyArray:
    """Check what a user's function returned for `count` states."""
    of_columns = isinstance(values, tuple) and len(values) != count
    if of_columns or isinstance(values, Mapping):
        raise TypeError(
            f"function must return an array, not a {type(values).__name__}; for several "
            "quantities use numpy.column_stack, or pass a dict of functions"
        )
    arguments.require_unmasked("what function returns", values)
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"function must return real numbers or booleans, not {array.dtype}")
    if array.shape[:1] != (count,):
        raise ValueError(
            f"function must return one value or row for each state, so a first axis of {count}, "
            f"not shape {array.shape}"
        )
    return array
