"""Random numbers for users' functions: the `rng` that they ask for, and generators of their own."""

import contextlib
import dis
import functools
import hashlib
import inspect
import itertools
import numbers
import types
from collections.abc import Iterable, Iterator
from typing import Any, Self

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from fastpurity._checks import notices
from fastpurity._engine.core import Core
from fastpurity._functions.expressions import measure_in, name_of
from fastpurity._parallel.runner import Runner

_GENERATORS = np.random.Generator, np.random.BitGenerator, np.random.RandomState
_MAX_INSPECTED = 1000  # The search for a function's own generator ends after this many objects.


def _required(function: Any, follow_wrapped: bool) -> list[inspect.Parameter]:
    try:
        parameters = inspect.signature(function, follow_wrapped=follow_wrapped).parameters.values()
    except (TypeError, ValueError):
        return []
    named = (p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
    return [parameter for parameter in named if parameter.default is parameter.empty]


def _only_forwards(function: Any) -> bool:
    """Whether it is a wrapper with ``**kwargs`` that shows no sign of supplying `rng` itself."""
    while isinstance(function, functools.partial):
        function = function.func
    code = getattr(function, "__code__", None)
    if code is None or not code.co_flags & inspect.CO_VARKEYWORDS:
        return False
    return "rng" not in repr([code.co_consts, code.co_names, code.co_freevars])


def required_parameters(function: Any) -> list[inspect.Parameter]:
    """The named parameters that have no default, as far as the signature tells.

    A decorator may supply arguments, so the function inside it counts only if it asks for `rng`.
    """
    function = getattr(function, "py_func", function)
    inner = _required(function, follow_wrapped=True) if _only_forwards(function) else []
    return inner if any(p.name == "rng" for p in inner) else _required(function, False)


def _identity(function: Any) -> str:
    """The function's name, with the numbers and strings that `functools.partial` has fixed."""
    fixed: list[tuple[Any, Any]] = []
    if isinstance(function, functools.partial):
        fixed = [*enumerate(function.args), *sorted(function.keywords.items())]
    simple = [f"{key}={value}" for key, value in fixed if isinstance(value, numbers.Number | str)]
    return ascii([name_of(function), *simple])


class _HashedSeed(ISpawnableSeedSequence):
    """A seed whose words are the SHAKE-128 hash of a label.

    A `SeedSequence` would do, but making one for each batch adds a sixth to a fast study's time.
    """

    def __init__(self, label: bytes) -> None:
        self._label, self._spawned = label, 0

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        size = n_words * np.dtype(dtype).itemsize
        return np.frombuffer(hashlib.shake_128(self._label).digest(size), dtype).copy()

    def spawn(self, n_children: int) -> list[Self]:
        first, self._spawned = self._spawned, self._spawned + n_children
        return [type(self)(b"%s/%d" % (self._label, k)) for k in range(first, self._spawned)]


def generator(core: Core, stream: str, position: int) -> np.random.Generator:
    """The `rng` of a function's `stream`, for the batch that begins at index `position`."""
    seed: Any = _HashedSeed(core.key.tobytes() + f"{stream}@{position}".encode())
    return np.random.Generator(np.random.PCG64(seed))


def new_stream(streams: list[tuple[int, str]], function: Any, use: str, sampler: int) -> str:
    """Name a stream of random numbers for a function of that sampler, and add it to `streams`.

    A stream is told from the others by its function's `_identity`, and among equal ones by their
    order. So a function keeps its random numbers when different functions are added or removed.
    """
    streams.append((sampler, label := f"{use} {_identity(function)}"))
    return f"{label}#{streams.count((sampler, label))}"


def _global_names(code: types.CodeType) -> Iterator[str]:
    """The global variables that the code reads, with those of the functions nested in it."""
    yield from (op.argval for op in dis.get_instructions(code) if op.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _global_names(constant)


def _held_by(value: Any) -> Iterator[Any]:
    """The objects that `value` refers to. Modules and classes are not looked into."""
    if isinstance(value, types.FunctionType):
        yield from (value.__defaults__, value.__kwdefaults__, value.__closure__)
        yield from map(value.__globals__.get, _global_names(value.__code__))
    elif isinstance(value, types.CellType):
        yield value.cell_contents
    elif isinstance(value, functools.partial):
        yield from (value.func, value.args, value.keywords)
    elif isinstance(value, dict | list | tuple):
        yield from value.values() if isinstance(value, dict) else value
    elif inspect.isroutine(value):
        yield from (getattr(value, "__self__", None), getattr(value, "__func__", None))
    elif not isinstance(value, types.ModuleType | type):
        yield inspect.getattr_static(value, "__call__", None)
        # Each of SciPy's distributions refers to NumPy's global state, even if it draws nothing.
        shared = getattr(np.random.random, "__self__", None)
        yield from (each for each in getattr(value, "__dict__", {}).values() if each is not shared)


def _holds_a_generator(function: Any) -> bool:
    found, seen = [function], {id(function)}
    for value in found:  # It grows meanwhile, so the nearest objects are inspected first.
        # An empty cell or a proxy may raise when it is inspected, which must not stop the study.
        with contextlib.suppress(Exception):
            if isinstance(value, _GENERATORS):
                return True
            for held in itertools.islice(_held_by(value), _MAX_INSPECTED - len(found)):
                if id(held) not in seen:
                    seen.add(id(held))
                    found.append(held)
    return False


def warn_of_own_generators(
    functions: Iterable[Any], runner: Runner, offers_rng: bool = True
) -> None:
    """Warn of each function that holds a generator, if the runner will call it in parallel."""
    if not runner.is_parallel:
        return
    advice = "give it a parameter rng with no default, and draw from the generator that it receives"
    if not offers_rng:
        advice = (
            "this tool needs a deterministic function; only estimate, sweep and evaluate pass a "
            "generator to a function with a parameter rng"
        )
    for function in (f for f in functions if not measure_in(f) and _holds_a_generator(f)):
        notices.warn(
            f"{name_of(function)} holds a NumPy generator of its own: workers of a cluster would "
            "repeat its numbers, which makes error bars too small, and threads would draw them in "
            f"an order that cannot be reproduced; {advice}"
        )
