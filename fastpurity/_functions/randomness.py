"""The `rng` of users' functions: which of them ask for one, and which numbers they get."""

import functools
import hashlib
import inspect
import numbers
import sys
from typing import Any, Self

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from fastpurity._engine.core import Core
from fastpurity._functions.expressions import name_of

# From Python 3.14 on, a signature evaluates the annotations, whose names need not be defined.
if sys.version_info >= (3, 14):
    from annotationlib import Format

    _signature = functools.partial(inspect.signature, annotation_format=Format.STRING)
else:
    _signature = inspect.signature


def _parameters(function: Any, follow_wrapped: bool) -> list[inspect.Parameter]:
    function = getattr(function, "py_func", function)
    try:
        return list(_signature(function, follow_wrapped=follow_wrapped).parameters.values())
    except (TypeError, ValueError):
        return []


def _required(parameters: list[inspect.Parameter]) -> list[inspect.Parameter]:
    named = (p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
    return [parameter for parameter in named if parameter.default is parameter.empty]


def required_parameters(function: Any, may_be_wrapped: bool = True) -> list[inspect.Parameter]:
    """The named parameters that have no default, as far as the signature tells.

    A decorator may supply arguments. So the function inside it counts only if it asks for `rng`,
    and the wrapper takes any keyword. Only a call shows whether that wrapper supplies `rng` itself.
    """
    own = _parameters(function, follow_wrapped=False)
    if may_be_wrapped and own and own[-1].kind is own[-1].VAR_KEYWORD:
        inner = _required(_parameters(function, follow_wrapped=True))
        if any(parameter.name == "rng" for parameter in inner):
            return inner
    return _required(own)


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
