"""The one description of each measure, which the functions, estimates, labels and commands read.

It serves the package, and is not part of the stable interface.
"""

import enum
import functools
import inspect
import itertools
import math
import numbers
import operator
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar

from fastpurity._checks import arguments, notices
from fastpurity._checks.types import AnyArray
from fastpurity.measures import _parameters
from fastpurity.measures._batch import Batch, mapped, paired
from fastpurity.measures._chunks import spectra_of
from fastpurity.measures._linear_algebra import LARGEST_LANE_DIM
from fastpurity.measures._validation import Demand

#: Takes a `Chunk` for each state that the measure has, and returns a value or a row for each.
Evaluator: TypeAlias = Callable[..., AnyArray]
Sizes: TypeAlias = tuple[int, ...]
Function = TypeVar("Function", bound=Callable[..., Any])

_MOST_PARTS = 14
#: The subsystem sizes of the states that a user's function is being given, which arrays forget.
drawn_dims: ContextVar[Sizes | None] = ContextVar("drawn_dims", default=None)


class Needs(enum.Enum):
    """What a measure needs of the subsystem sizes."""

    NOTHING = "any dims"
    ANY_PARTS = "dims, or none for the whole"
    PARTS = "dims"
    CUT = "dims of two or more subsystems"
    TWO_PARTS = "dims of two subsystems"
    TWO_QUBITS = "two qubits"


class Gives(enum.Enum):
    """What a measure returns for one state."""

    NUMBER, VECTOR, MATRIX = range(3)


class Bound(NamedTuple):
    """A measure whose options have been checked, for states of one shape."""

    measure: "Measure"
    dims: Sizes
    of_states: Evaluator
    of_spectra: Evaluator | None

    def warn_of_other_dims(self, given: Any, own: Any) -> None:
        """Warn if the sizes in use contradict those that are known, or were guessed instead."""
        dims, drawn = self.dims, drawn_dims.get()
        if not (own or drawn) or not self.measure.guesses_a_cut:
            return
        if own and given is not None and _contradict(dims, own):
            reverse = "; Qiskit's dims() lists them in reverse" if dims == tuple(own)[::-1] else ""
            notices.warn(
                f"dims {dims} contradict the states' own, {tuple(own)}, and are used as given"
                f"{reverse}; leave dims out to use their own"
            )
        elif drawn and not own and given is None and len(drawn) > 1:  # noqa: SIM102
            if drawn != dims and math.prod(drawn) == math.prod(dims):
                notices.warn(
                    f"{self.measure.name} guessed dims {dims} for a plain array, but the "
                    f"sampler's are {drawn}; pass dims to it"
                )


def _contradict(first: Sizes, second: Sizes) -> bool:
    """Whether neither comes from the other by joining neighbouring subsystems."""
    if not all(isinstance(size, numbers.Integral) for size in second):
        return False  # An operator between different spaces: given dims are the way to measure it.
    a, b = ({1, *itertools.accumulate(sizes, operator.mul)} for sizes in (first, second))
    return max(a) == max(b) and not (a <= b or b <= a)


@dataclass(frozen=True, eq=False)
class Measure:
    """`kernel` and `spectral` take (dims, *options), check the options, and make an `Evaluator`.

    `spectral` is for a measure that the spectrum decides, and then `kernel` may be left out.
    """

    function: Callable[..., Any]
    kernel: Callable[..., Evaluator] | None = None
    spectral: Callable[..., Evaluator] | None = None
    needs: Needs = Needs.NOTHING
    cost: float = 1.0  # Its time, relative to finding eigenvalues.
    states: int = 1
    gives: Gives = Gives.NUMBER
    demand: Demand = Demand.STATE
    is_boolean: bool = False
    flat_at_zero: bool = False  # It is zero on every PPT state, and nowhere less.

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def guesses_a_cut(self) -> bool:
        """Whether, given no subsystem sizes, it takes two equal parts where others are possible."""
        return self.needs not in (Needs.NOTHING, Needs.TWO_QUBITS)

    @functools.cached_property
    def defaults(self) -> dict[str, Any]:
        """Its options in order, with `inspect.Parameter.empty` for one that must be given."""
        maker = self.kernel or self.spectral
        assert maker
        _, *names = inspect.signature(maker).parameters
        return {name: inspect.signature(self.function).parameters[name].default for name in names}

    def subsystems(self, dim: int, given: Any, own: Any) -> Sizes:
        """`given` if there are any, else the state's `own`, else two equal parts. All checked."""
        if self.needs is Needs.NOTHING:
            return (dim,)
        if self.needs is Needs.TWO_QUBITS and dim != 4:
            raise ValueError(f"{self.name} is defined for two qubits only, not for dimension {dim}")
        least, side = 1 if self.needs in (Needs.PARTS, Needs.ANY_PARTS) else 2, math.isqrt(dim)
        if given is not None:
            sizes = checked_sizes("dims", given, dim, least)
        elif own is not None and len(checked_sizes("the state's own dims", own, dim, 1)) >= least:
            sizes = tuple(map(int, own))
        elif side * side == dim:
            sizes = side, side
        elif self.needs is Needs.ANY_PARTS:
            sizes = (dim,)
        else:
            raise ValueError(f"dims must be given, since dimension {dim} has no two equal parts")
        if self.needs is Needs.TWO_QUBITS and sizes != (2, 2):
            raise ValueError(f"{self.name} is defined for two qubits only, not for dims {sizes}")
        if self.needs is Needs.TWO_PARTS and len(sizes) != 2:
            raise ValueError(f"{self.name} needs {self.needs.value}, not {sizes}")
        return sizes

    def bind(self, dim: int, given: Any, own: Any, *options: Any) -> Bound:
        dims = self.subsystems(dim, given, own)
        spectral = self.spectral and self.spectral(dims, *options)
        if self.kernel:
            return Bound(self, dims, self.kernel(dims, *options), spectral)
        assert spectral
        return Bound(self, dims, lambda chunk: spectral(spectra_of(chunk)), spectral)

    def bind_by_name(self, dim: int, own: Any, options: Mapping[str, Any]) -> Bound:
        """`options` may have `dims`, and options of other measures."""
        values = {name: options.get(name, default) for name, default in self.defaults.items()}
        for name, value in values.items():
            if value is inspect.Parameter.empty:
                raise TypeError(f"{self.name} needs its argument {name!r}: use functools.partial")
        bound = self.bind(dim, options.get("dims"), own, *values.values())
        bound.warn_of_other_dims(options.get("dims"), own)
        return bound


MEASURES: dict[str, Measure] = {}


def checked_sizes(name: str, dims: Any, dim: int, least: int = 1) -> Sizes:
    if not arguments.is_sequence(dims):
        raise TypeError(f"{name} must be a sequence of sizes, not {arguments.shown(dims)}")
    sizes = tuple(arguments.integer(f"each entry of {name}", size, 1) for size in dims)
    if math.prod(sizes) != dim or not least <= len(sizes) <= _MOST_PARTS:
        raise ValueError(
            f"{name} must be {least} to {_MOST_PARTS} sizes whose product is {dim}, not {sizes}"
        )
    return sizes


def described(
    kernel: Callable[..., Evaluator] | None = None, **traits: Any
) -> Callable[[Function], Function]:
    """Enter a public function in the catalogue. `traits` are fields of `Measure`."""

    def enter(function: Function) -> Function:
        MEASURES[function.__name__] = Measure(function, kernel, **traits)
        _parameters.document(function)
        return function

    return enter


def number_names(states: int = 1) -> list[str]:
    """The measures that give one number for that many states."""
    return sorted(
        m.name for m in MEASURES.values() if (m.gives, m.states) == (Gives.NUMBER, states)
    )


def named(name: Any, allowed: list[str] | None = None) -> Measure:
    allowed = sorted(MEASURES) if allowed is None else allowed
    if not isinstance(name, str) or name not in allowed:
        names = ", ".join(allowed)
        raise ValueError(f"a measure's name must be one of {names}, not {arguments.shown(name)}")
    return MEASURES[name]


_remembered_binding = functools.lru_cache(maxsize=256, typed=True)(Measure.bind)


def _binding(measure: Measure, batch: Batch, dims: Any, options: tuple[Any, ...]) -> Bound:
    if batch.dim <= LARGEST_LANE_DIM:  # Binding costs more than one small state.
        try:
            return _remembered_binding(measure, batch.dim, dims, batch.own_dims, *options)
        except TypeError:  # A list cannot be remembered, and a true error comes again below.
            pass
    return measure.bind(batch.dim, dims, batch.own_dims, *options)


def apply(name: str, rho: Any, dims: Any, check: bool, workers: int | None, *options: Any) -> Any:
    """The body of a public function of one state."""
    measure = MEASURES[name]
    batch = Batch(rho, measure.demand if arguments.flag("check", check) else Demand.NOTHING)
    bound = _binding(measure, batch, dims, options)
    bound.warn_of_other_dims(dims, batch.own_dims)
    return batch.map(bound.of_states, measure.cost, arguments.workers(workers))


def apply_to_pair(
    name: str, rho: Any, sigma: Any, check: bool, workers: int | None, *options: Any
) -> Any:
    measure, workers = MEASURES[name], arguments.workers(workers)
    demand = measure.demand if arguments.flag("check", check) else Demand.NOTHING
    first, second = paired(Batch(rho, demand), Batch(sigma, demand, "sigma"))
    evaluate = _binding(measure, first, None, options).of_states

    def values_of(start: int, stop: int) -> AnyArray:
        return evaluate(first.chunk(start, stop), second.chunk(start, stop))

    return mapped(values_of, first, measure.cost, workers) if first.shape else values_of(0, 1)[0]
