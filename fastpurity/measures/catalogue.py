"""The one description of each measure, and how a measure is found by name and applied.

The public functions, the tools, the labels of data sets and the commands all read these
descriptions. This module is internal, and is not part of the stable interface.
"""

import difflib
import enum
import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray
from fastpurity.measures import _dims, _parameters
from fastpurity.measures._batch import Batch, mapped, paired
from fastpurity.measures._chunks import Chunk, spectra_of
from fastpurity.measures._dims import CheckedDims, Needs
from fastpurity.measures._dims import checked_dims as checked_dims
from fastpurity.measures._linear_algebra import LARGEST_LANE_MEASURE
from fastpurity.measures._validation import Demand

#: A function that takes one `Chunk`, or two for a measure of pairs, and returns an array whose
#: first axis runs over the states.
Evaluator: TypeAlias = Callable[..., AnyArray]
T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., Any])

#: The dims of each sampler, or its dimension alone, while a tool calls a user's function.
drawn_dims: ContextVar[Sequence[CheckedDims]] = ContextVar("drawn_dims", default=())


class Gives(enum.Enum):
    """What a measure returns for one state."""

    NUMBER, VECTOR, MATRIX = range(3)


class BoundMeasure(NamedTuple):
    """A measure whose options have been checked and fixed, for states with these `dims`."""

    measure: "Measure"
    dims: CheckedDims
    of_states: Evaluator
    of_spectra: Evaluator | None  # None unless the measure depends on the spectrum alone.
    dtype: type  # The type of its values: bool or float.
    options: dict[str, Any]  # The value of each of the measure's `defaults`.


@dataclass(frozen=True, eq=False)
class Measure:
    """The description of one public measure, `function`.

    `factory` takes (dims, *options), checks the options, and returns an `Evaluator` of states.
    `spectral` does the same for an `Evaluator` of spectra, if the measure depends on the spectrum
    alone. Such a measure may leave out `factory`.
    """

    function: Callable[..., Any]
    argument: str  # The name of its first argument, for messages.
    # The default of each option in order, or `inspect.Parameter.empty` for a required one. They are
    # the options of its factory, and then `tol`, which `bind` itself applies.
    defaults: dict[str, Any]
    factory: Callable[..., Evaluator] | None = None
    spectral: Callable[..., Evaluator] | None = None
    needs: Needs = Needs.NOTHING
    cost: float = 1.0  # Its expected time, relative to finding eigenvalues.
    states: int = 1  # It is 2 for a measure of pairs.
    gives: Gives = Gives.NUMBER
    demand: Demand = Demand.STATE
    is_boolean: bool = False
    check_dim: Callable[[str, int], None] | None = None  # It raises for too large a dimension.
    takes_every: bool = False  # Whether `subsystem` may be "every".
    flat_at_zero: bool = False  # Whether it is never negative, and is zero on every PPT state.
    # The largest value of a measure that is 0 on a region and positive elsewhere, from the dims and
    # the options by name. Any other measure gives equal values only if it is constant.
    ceiling: Callable[..., float] | None = None

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def takes_dims(self) -> bool:
        """Whether it has the argument `dims`."""
        return self.needs not in (Needs.NOTHING, Needs.OWN_DIMS, Needs.TWO_QUBITS)

    def bind(self, dim: int, given: Any, own: Any, *options: Any) -> BoundMeasure:
        """Check the `given` dims, the states' `own` dims, and one value for each of `defaults`."""
        # This takes longer than measuring one small state, so it is cached for small dimensions.
        is_small = dim <= LARGEST_LANE_MEASURE and arguments.are_safe_keys(given, own, *options)
        return (_cached_bind if is_small else Measure._bind)(self, dim, given, own, *options)

    def _bind(self, dim: int, given: Any, own: Any, *options: Any) -> BoundMeasure:
        if self.check_dim:
            self.check_dim(self.name, dim)
        dims = _dims.dims_for(self.name, self.needs, dim, given, own)
        named = dict(zip(self.defaults, options, strict=True))
        if named.get("subsystem") is _dims.ONLY_BIPARTITION:
            named["subsystem"] = _dims.only_bipartition(self.name, dims, self.takes_every)
        values, tol = [value for name, value in named.items() if name != "tol"], named.get("tol")
        of_spectra = self.spectral and _with_tolerance(self.spectral(dims, *values), tol)
        if self.factory:
            of_states = _with_tolerance(self.factory(dims, *values), tol)
        else:
            assert of_spectra
            of_states = functools.partial(_through_spectra, of_spectra)
        dtype = bool if self.is_boolean else float
        return BoundMeasure(self, dims, of_states, of_spectra, dtype, named)

    def bind_by_name(self, dim: int, own: Any, options: Mapping[str, Any]) -> BoundMeasure:
        """Bind named options. It reads `dims`, and ignores unknown names."""
        values = {}
        for name, default in self.defaults.items():
            values[name] = options.get(name, default)
            if values[name] is inspect.Parameter.empty:
                raise TypeError(
                    f"{self.name} needs its argument {name!r}: write '{self.name}({name}=...)', or "
                    "use functools.partial"
                )
        given = options.get("dims")
        if self.needs is Needs.OPTIONAL_DIMS and given is None and values["subsystem"] is None:
            # It acts on the whole state, so it needs no subsystems.
            given = _dims.own_dims_or_whole(dim, own)
        return self.bind(dim, given, own, *values.values())


MEASURES: dict[str, Measure] = {}


def _through_spectra(of_spectra: Evaluator, chunk: Chunk) -> AnyArray:
    return of_spectra(spectra_of(chunk))


def _with_tolerance(evaluate: Evaluator, tol: Any) -> Evaluator:
    """`evaluate`, with `tol` in place of the precision that is read from each matrix's entries."""
    if tol is None:
        return evaluate
    if not 0 <= (tol := arguments.number("tol", tol)) < math.inf:
        raise ValueError(f"tol must be finite and at least 0, not {tol}")
    return lambda *chunks: evaluate(*(chunk.with_tolerance(tol) for chunk in chunks))


def described(
    factory: Callable[..., Evaluator] | None = None, **traits: Any
) -> Callable[[Function], Function]:
    """Enter a public function in the catalogue, and add its parameters to its docstring.

    `factory` and `traits` are fields of `Measure`.
    """

    def enter(function: Function) -> Function:
        public = inspect.signature(function).parameters
        _, *options = inspect.signature(factory or traits["spectral"]).parameters
        defaults = {name: public[name].default for name in (*options, "tol") if name in public}
        first = next(iter(public))
        MEASURES[function.__name__] = Measure(function, first, defaults, factory, **traits)
        _parameters.document(function)
        return function

    return enter


def number_names(states: int = 1) -> list[str]:
    """The names of the measures that take that many states and return one number."""
    return sorted(
        m.name for m in MEASURES.values() if (m.gives, m.states) == (Gives.NUMBER, states)
    )


def named(name: Any, allowed: list[str] | None = None) -> Measure:
    """The measure of that name, which must be one of `allowed`, if that is given."""
    if not isinstance(name, str) or name not in (allowed or MEASURES):
        # A tool takes a matrix only from real states, so the message offers no such measure.
        listed = allowed or sorted(m.name for m in MEASURES.values() if m.gives is not Gives.MATRIX)
        near = "".join(
            f"; did you mean {n}?" for n in difflib.get_close_matches(str(name), listed, 1)
        )
        raise ValueError(
            f"a measure's name must be one of {', '.join(listed)}, not "
            f"{arguments.shown(name)}{near}"
        )
    return MEASURES[name]


_cached_bind = functools.lru_cache(maxsize=256, typed=True)(Measure._bind)


def known_dims(batch: Batch, given: Any) -> Any:
    """The batch's own dims. Within a tool's function, an array has those of its sampler.

    `given` dims override a sampler's, since the function may have reordered the subsystems.
    """
    if batch.own_dims is not None or given is not None or not (drawn := drawn_dims.get()):
        return batch.own_dims
    fitting = {dims for dims in drawn if math.prod(dims) == batch.dim}
    return dims if len(fitting) == 1 and len(dims := fitting.pop()) > 1 else None


def _bound(measure: Measure, batch: Batch, dims: Any, options: tuple[Any, ...]) -> BoundMeasure:
    own = batch.own_dims
    if drawn_dims.get() and measure.needs is not Needs.TWO_QUBITS:
        own = known_dims(batch, dims)
    return measure.bind(batch.dim, dims, own, *options)


def apply(
    public: Callable[..., T], rho: Any, dims: Any, check: bool, workers: int | None, *options: Any
) -> T:
    """The body of the `public` function of a measure of one state.

    That function passes itself, which finds its description and gives the type of the result.
    `options` are in the order of `Measure.defaults`.
    """
    measure = MEASURES[public.__name__]
    batch = Batch(rho, measure.demand, measure.argument, check)
    evaluate, workers = _bound(measure, batch, dims, options).of_states, arguments.workers(workers)
    if not batch.shape:  # `mapped` would add 5% to a call for one small state.
        return cast(T, evaluate(batch.chunk(0, 1))[0])
    out: T = mapped(lambda *ends: evaluate(batch.chunk(*ends)), batch, measure.cost, workers)
    return out


def apply_to_pair(
    public: Callable[..., T], rho: Any, sigma: Any, check: bool, workers: int | None, *options: Any
) -> T:
    """Like `apply`, for a measure of pairs. `rho` and `sigma` broadcast against each other."""
    measure, workers = MEASURES[public.__name__], arguments.workers(workers)
    first = Batch(rho, measure.demand, "rho", check)
    first, second = paired(first, Batch(sigma, first.demand, "sigma"))
    evaluate = _bound(measure, first, None, options).of_states

    def values_of(start: int, stop: int) -> AnyArray:
        return evaluate(first.chunk(start, stop), second.chunk(start, stop))

    out: T = mapped(values_of, first, measure.cost, workers)
    return out
