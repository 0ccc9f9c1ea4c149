"""The one description of each measure, which the functions, estimates, labels and commands read.

It serves the package, and is not part of the stable interface.
"""

import ast
import contextlib
import enum
import functools
import inspect
import itertools
import math
import numbers
import operator
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar

from fastpurity._checks import arguments, notices
from fastpurity._checks.types import AnyArray
from fastpurity._parallel.sizes import cost
from fastpurity.measures import _parameters
from fastpurity.measures._batch import Batch, mapped, paired
from fastpurity.measures._chunks import spectra_of
from fastpurity.measures._linear_algebra import LARGEST_LANE_DIM
from fastpurity.measures._validation import Demand

#: Takes a `Chunk` for each state that the measure has, and returns a value or a row for each.
Evaluator: TypeAlias = Callable[..., AnyArray]
Sizes: TypeAlias = tuple[int, ...]
Function = TypeVar("Function", bound=Callable[..., Any])

_MOST_PARTS, _LONGEST_NAME = 14, 200
#: The subsystem sizes of the states that a user's function is being given, which arrays forget.
drawn_dims: ContextVar[Sizes | None] = ContextVar("drawn_dims", default=None)


class _Default(int):
    """An integer that can be told from one that the caller gave."""


#: The default of `subsystem`. Among three or more parts it is a guess at the cut that was meant.
FIRST_PART = _Default(0)


class Needs(enum.Enum):
    """What a measure needs of the subsystem sizes."""

    NOTHING = "any dims"
    OWN_PARTS = "the states' own dims, if they have any"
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
    has_default_cut: bool

    def warn_of_guesses(self, given: Any, own: Any) -> None:
        """Warn if the cut was guessed, or if the sizes in use contradict those that are known."""
        dims, drawn = self.dims, drawn_dims.get()
        if self.has_default_cut and len(dims) > 2:
            name = self.measure.name
            every = ", or pass 'every' to test all cuts" if "ppt" in name else ""
            notices.warn(
                f"{name} takes only the cut between subsystem 0 and the rest of dims {dims}; "
                f"choose a cut with `subsystem`, as in {name}(subsystem=0){every}"
            )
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


def _contradict(first: Sequence[int], second: Sequence[Any]) -> bool:
    """Whether neither comes from the other by joining neighbouring subsystems."""
    if not all(isinstance(size, numbers.Integral) for size in second):
        return False  # An operator between different spaces: given dims are the way to measure it.
    a, b = ({1, *itertools.accumulate(sizes, operator.mul)} for sizes in (first, second))
    return max(a) == max(b) and not (a <= b or b <= a)


def refuse_other_dims(name: str, own: Any, sizes: Sizes | None) -> None:
    """Refuse an object whose `own` dims contradict the `sizes` of the states that it meets."""
    if own and sizes and _contradict(sizes, own):
        raise ValueError(f"the states and {name} must have the same dims, not {sizes} and {own}")


def own_sizes(dim: int, own: Any) -> Sizes:
    """An object's own dims if they fit its dimension, and otherwise one part."""
    fits = own and all(isinstance(size, numbers.Integral) for size in own) and math.prod(own) == dim
    return tuple(map(int, own)) if fits else (dim,)


@dataclass(frozen=True, eq=False)
class Measure:
    """`kernel` and `spectral` take (dims, *options), check the options, and make an `Evaluator`.

    `spectral` is for a measure that the spectrum decides, and then `kernel` may be left out.
    """

    function: Callable[..., Any]
    kernel: Callable[..., Evaluator] | None = None
    spectral: Callable[..., Evaluator] | None = None
    needs: Needs = Needs.NOTHING
    # Relative to finding eigenvalues. It is frozen once released: see `_parallel/sizes.py`.
    effort: float = 1.0
    states: int = 1
    gives: Gives = Gives.NUMBER
    demand: Demand = Demand.STATE
    is_boolean: bool = False
    flat_at_zero: bool = False  # It is zero on every PPT state, and nowhere less.

    @property
    def name(self) -> str:
        return self.function.__name__

    @functools.cached_property
    def cost(self) -> float:
        """Its expected time, relative to finding eigenvalues."""
        return cost(self.name, self.effort)

    @property
    def guesses_a_cut(self) -> bool:
        """Whether, given no subsystem sizes, it takes two equal parts where others are possible."""
        return self.needs not in (Needs.NOTHING, Needs.OWN_PARTS, Needs.TWO_QUBITS)

    @functools.cached_property
    def defaults(self) -> dict[str, Any]:
        """Its options in order, with `inspect.Parameter.empty` for one that must be given.

        They are those of its kernel and then `tol`, which `bind` applies for every measure alike.
        """
        maker, public = self.kernel or self.spectral, inspect.signature(self.function).parameters
        assert maker
        _, *names = inspect.signature(maker).parameters
        return {name: public[name].default for name in (*names, "tol") if name in public}

    def subsystems(self, dim: int, given: Any, own: Any) -> Sizes:
        """`given` if there are any, else the state's `own`, else two equal parts. All checked."""
        if self.needs is Needs.NOTHING:
            return (dim,)
        if self.needs is Needs.OWN_PARTS:
            return own_sizes(dim, own)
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
        options, tol = (options[:-1], options[-1]) if "tol" in self.defaults else (options, None)
        of_spectra = self.spectral and _with_tolerance(self.spectral(dims, *options), tol)
        has_default_cut = any(option is FIRST_PART for option in options)
        if self.kernel:
            of_states = _with_tolerance(self.kernel(dims, *options), tol)
            return Bound(self, dims, of_states, of_spectra, has_default_cut)
        assert of_spectra
        return Bound(self, dims, lambda chunk: of_spectra(spectra_of(chunk)), of_spectra, False)

    def bind_by_name(self, dim: int, own: Any, options: Mapping[str, Any]) -> Bound:
        """`options` may have `dims`, and options of other measures."""
        values = {name: options.get(name, default) for name, default in self.defaults.items()}
        for name, value in values.items():
            if value is inspect.Parameter.empty:
                raise TypeError(
                    f"{self.name} needs its argument {name!r}: write '{self.name}({name}=...)', or "
                    "use functools.partial"
                )
        given = options.get("dims")
        if self.needs is Needs.ANY_PARTS and given is None and values["subsystem"] is None:
            given = own_sizes(dim, own)  # The whole state has no cut to guess.
        bound = self.bind(dim, given, own, *values.values())
        bound.warn_of_guesses(given, own)
        return bound


MEASURES: dict[str, Measure] = {}


def _with_tolerance(evaluate: Evaluator, tol: Any) -> Evaluator:
    """A `tol` takes the place of the precision that each matrix's entries suggest."""
    if tol is None:
        return evaluate
    if not 0 <= (tol := arguments.number("tol", tol)) < math.inf:
        raise ValueError(f"tol must be finite and at least 0, not {tol}")
    return lambda *chunks: evaluate(*(chunk.with_tolerance(tol) for chunk in chunks))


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


def _literal_options(text: str) -> dict[Any, Any]:
    with contextlib.suppress(SyntaxError, ValueError, TypeError):
        call = ast.parse(text, mode="eval").body if len(text) <= _LONGEST_NAME else None
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            options = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
            if len(options) == len(call.keywords):
                return options
    raise ValueError(
        "a measure's options must be keyword arguments with literal values, each given once, as in "
        f"'renyi_entropy(order=3)', not {arguments.shown(text)}"
    )


def parsed(text: Any, allowed: list[str] | None = None) -> tuple[Measure, dict[str, Any]]:
    """The measure and the options in a text such as "renyi_entropy(order=3)"."""
    if not isinstance(text, str) or "(" not in text:
        return named(text, allowed), {}
    measure, options = named(text.partition("(")[0], allowed), _literal_options(text)
    known = [*measure.defaults, *["dims"] * measure.guesses_a_cut]
    if unknown := [name for name in options if name not in known]:
        raise ValueError(
            f"{measure.name} has no option {unknown[0]!r}; it has {', '.join(known) or 'none'}"
        )
    return measure, options


def spelled(measure: Measure, options: Mapping[str, Any]) -> str:
    """The inverse of `parsed`. Infinity has no literal, but a number that overflows to it does."""
    values = {name: repr(value).replace("inf", "1e999") for name, value in options.items()}
    listed = ", ".join(f"{name}={value}" for name, value in values.items())
    return f"{measure.name}({listed})" if listed else measure.name


_remembered_binding = functools.lru_cache(maxsize=256, typed=True)(Measure.bind)


def _binding(measure: Measure, batch: Batch, dims: Any, options: tuple[Any, ...]) -> Bound:
    # Binding costs more than one small state.
    if batch.dim <= LARGEST_LANE_DIM and arguments.are_safe_keys(dims, batch.own_dims, *options):
        return _remembered_binding(measure, batch.dim, dims, batch.own_dims, *options)
    return measure.bind(batch.dim, dims, batch.own_dims, *options)


def apply(name: str, rho: Any, dims: Any, check: bool, workers: int | None, *options: Any) -> Any:
    """The body of a public function of one state."""
    measure = MEASURES[name]
    batch = Batch(rho, measure.demand if arguments.flag("check", check) else Demand.NOTHING)
    bound = _binding(measure, batch, dims, options)
    bound.warn_of_guesses(dims, batch.own_dims)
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
