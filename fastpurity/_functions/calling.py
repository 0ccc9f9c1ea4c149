"""Checking and calling a function of states, which is a built-in measure or the user's own.

A batch is here a list, with an array of states or spectra from each sampler.
"""

import functools
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray
from fastpurity._engine.core import Core
from fastpurity._ensembles.spec import Spec
from fastpurity._functions import noise, randomness
from fastpurity._functions.comparisons import are_met, as_condition
from fastpurity._functions.expressions import (
    Expression,
    RecordedText,
    expression_of,
    measure_in,
    name_of,
)
from fastpurity._functions.positions import PositionEffect
from fastpurity.measures import catalogue
from fastpurity.measures._batch import Batch
from fastpurity.measures._chunks import Chunk, drawn_chunk, repeated
from fastpurity.measures._dims import CheckedDims, require_compatible_dims
from fastpurity.measures._validation import Demand
from fastpurity.measures.catalogue import BoundMeasure, Gives

Function: TypeAlias = str | Callable[..., ArrayLike]
Functions: TypeAlias = Mapping[Any, Function] | Sequence[Function]
#: The samplers of a batch and its first index, which seed the `rng` that a function gets.
Origin: TypeAlias = tuple[Sequence[Core], int]

_NO_RNG = (
    "a deterministic function is needed here; only estimate, sweep and evaluate take a function "
    "with noise, and pass a generator to its parameter rng"
)


def _needs_rng(function: Any) -> TypeError:
    return TypeError(f"{name_of(function)} takes rng, but {_NO_RNG}")


class CheckedFunction(NamedTuple):
    """A function that suits the samplers. Built-in measures skip the validation of states."""

    function: Any
    bound: BoundMeasure | None  # The measure with its options, or None for a user's function.
    samplers: Sequence[int]  # Which arrays of a batch it takes.
    dtypes: Sequence[np.dtype[Any]] = ()  # For a measure: the dtype of each sampler's states.
    dims: Sequence[CheckedDims] = ()  # For a user's function: see `catalogue.drawn_dims`.
    stream: str = ""  # For a user's function that takes `rng`.
    condition: Expression | None = None  # For a user's function that serves as one.
    positions: PositionEffect | None = None  # If it is set, it is shown every batch's values.

    def values(
        self,
        batch: list[AnyArray],
        keep: bool = True,
        origin: Origin = ((), 0),
        chunks: dict[int, Chunk] | None = None,
    ) -> AnyArray:
        """The values, in an array that a user's function may reuse when it is next called.

        A user's function may also write to its states, so with `keep` it gets a copy. Measures
        that share `chunks` convert each array only once.
        """
        given = [batch[sampler] for sampler in self.samplers]
        if bound := self.bound:
            chunks = {} if chunks is None else chunks
            for array, dtype in zip(given, self.dtypes, strict=True):
                if id(array) not in chunks:
                    chunks[id(array)] = drawn_chunk(array, dtype)
            evaluate = bound.of_spectra if batch[0].ndim == 2 else bound.of_states
            assert evaluate
            return evaluate(*map(chunks.get, map(id, given)))
        (cores, position), keywords, count = origin, {}, len(batch[0])
        if self.stream:
            keywords["rng"] = randomness.generator(cores[self.samplers[0]], self.stream, position)
        token = catalogue.drawn_dims.set(self.dims)
        try:
            found = self.function(*(map(np.ndarray.copy, given) if keep else given), **keywords)
        except TypeError as error:
            if self.stream and re.search("got multiple values for .*'rng'", str(error)):
                return self._replace(stream="").values(batch, keep)  # Its decorator supplies one.
            # A tool without `positions` offers no `rng`, and a decorator hid the need for one.
            if not self.positions and re.search("missing 1 required .*'rng'", str(error)):
                raise _needs_rng(self.function) from error
            raise
        finally:
            catalogue.drawn_dims.reset(token)
        values = _checked_values(self.function, found, count)
        if self.positions:
            self.positions.add(values)
        return are_met(self.condition, values) if self.condition else values

    def caller(self, cores: Sequence[Core] = ()) -> noise.Call:
        """The function as the tests of its noise call it, with an `rng` that no batch gets."""
        plain = self._replace(positions=None, condition=None)
        return lambda batch, seed: plain.values(batch, True, (cores, -1 - seed)).copy()

    def require_deterministic(self, states: AnyArray) -> int:
        """Raise if a user's function is noisy at `states`. Return the number of evaluations."""
        if noise.is_noisy(self.caller(), [states]):
            raise ValueError(
                f"{name_of(self.function)} gave different values for the same state, but {_NO_RNG}"
            )
        return 4 * len(states)  # Two calls, each with two copies of every state.


def taken(batch: list[AnyArray], rows: AnyArray) -> list[AnyArray]:
    """The samples at ascending, distinct `rows`. If that is all of them, it is `batch` itself."""
    return batch if len(rows) == len(batch[0]) else [array.take(rows, axis=0) for array in batch]


def is_several(functions: Any) -> bool:
    return isinstance(functions, Mapping | list | tuple)


def by_name(functions: Any) -> dict[Any, Any]:
    if isinstance(functions, Mapping):
        named = dict(functions)
    else:
        listed = functions if is_several(functions) else [functions]
        named = {name_of(function): function for function in listed}
        if len(named) < len(listed):
            for function in listed:
                expression_of(function)  # This raises first for an item that is no function.
            raise ValueError(
                "functions in a list must have different names; pass a dict to name them yourself"
            )
    if not named:
        raise ValueError("function must not be an empty list or dict")
    return named


def takes_a_pair(function: Any) -> bool:
    """Whether it needs exactly two states, as far as its signature tells."""
    if found := measure_in(function):
        return found[0].states == 2 and not found[1].keys() & {"rho", "sigma"}
    required = randomness.required_parameters(expression_of(function).function)
    return sum(p.kind != p.KEYWORD_ONLY and p.name != "rng" for p in required) == 2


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


def _takes_rng(function: Any, states: int, may_be_wrapped: bool) -> bool:
    """Whether a user's function asks for `rng`, which must follow its `states` arguments."""
    name, required = name_of(function), randomness.required_parameters(function, may_be_wrapped)
    if (rng := next((p for p in required if p.name == "rng"), None)) is None:
        return False
    would_get_states = rng.kind != rng.KEYWORD_ONLY and required.index(rng) < states
    if would_get_states or rng.kind == rng.POSITIONAL_ONLY:
        first = "rho" if states == 1 else f"one batch from each of {states} samplers"
        raise TypeError(f"{name} must take {first} first, and then rng as a keyword")
    return True


def _bound(function: Any, cores: Sequence[Core], samplers: Sequence[int]) -> BoundMeasure | None:
    """The measure that `function` names or wraps, bound to the samplers' dims, if there is one."""
    if (found := measure_in(function)) is None:
        return None
    measure, options = found
    first, last = cores[samplers[0]].spec, cores[samplers[-1]].spec
    fixed = sorted(options.keys() & {"rho", "sigma"})
    pair = measure.states == 2 and not fixed
    if pair and len(samplers) != 2:
        raise ValueError(
            f"{measure.name} needs a fixed second state, as in functools.partial(fp.measures."
            f"{measure.name}, sigma=sigma); estimate, evaluate and select also take a pair of "
            "samplers, which sampler.spawn(2) makes"
        )
    if not pair and (len(samplers) != 1 or len(fixed) == measure.states):
        raise ValueError(f"{measure.name} needs one sampler, not {len(samplers)}")
    if first.dim != last.dim or (first.dims and last.dims and first.dims != last.dims):
        sizes = f"{first.dims or first.dim} and {last.dims or last.dim}"
        raise ValueError(f"{measure.name} needs samplers of the same dimensions, not {sizes}")
    # A single size says nothing about the bipartition.
    is_recorded = isinstance(function, RecordedText)
    own = first.dims if len(first.dims or ()) > 1 and not is_recorded else None
    bound = measure.bind_by_name(first.dim, own, options)
    if measure.gives is Gives.MATRIX and not first.real:
        raise TypeError(
            f"{measure.name} gives complex matrices, but a function must return real numbers or "
            "booleans; call it inside a Python function, as in lambda rho: "
            f"measures.purity(measures.{measure.name}(rho, ...))"
        )
    return _with_fixed_state(bound, fixed[0], options, first) if fixed else bound


def checked_function(
    function: Any,
    cores: Sequence[Core],
    samplers: Sequence[int] = (0,),
    streams: list[tuple[int, str]] | None = None,
    use: str = "function",
) -> CheckedFunction:
    """Check `function` against the `samplers`, among `cores`, whose states it will take.

    `use` is "function" or "condition". Without a list of `streams`, a function may not take `rng`.
    """
    expression = expression_of(function)
    function, is_condition = expression.function, expression.relation or use == "condition"
    if (bound := _bound(function, cores, samplers)) and bound.measure.gives is Gives.MATRIX:
        # Only the public function returns real states as real.
        dims = {"dims": bound.dims} if bound.measure.takes_dims else {}
        function = functools.partial(bound.measure.function, **bound.options, **dims)
    elif bound:
        bound = as_condition(bound, expression) if is_condition else bound
        return CheckedFunction(function, bound, samplers, [cores[each].dtype for each in samplers])
    own, stream = [cores[each].spec.dims or (cores[each].spec.dim,) for each in samplers], ""
    if _takes_rng(function, len(samplers), may_be_wrapped=streams is not None):
        if streams is None:
            raise _needs_rng(function)
        stream = randomness.new_stream(streams, function, use, samplers[0])
    condition = expression if is_condition else None
    positions = None if streams is None else PositionEffect()
    return CheckedFunction(function, None, samplers, (), own, stream, condition, positions)


def _checked_values(function: Any, values: Any, count: int) -> AnyArray:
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
            "function must return one value or 1-D array for each state, so a first axis of "
            f"{count}, not shape {array.shape}; {name_of(function)} receives a batch of shape "
            f"({count}, N, N)"
        )
    return array


def require_same_shape(earlier: tuple[int, ...], later: tuple[int, ...]) -> None:
    """Raise if the shape of a function's value for one state differs between two batches."""
    if earlier != later:
        raise ValueError(
            f"function must return values of the same shape for each state, not first {earlier} "
            f"and then {later}"
        )
