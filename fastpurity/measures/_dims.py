"""Subsystem sizes, or "dims": which ones a measure uses, and when two sets of them conflict.

Dims are either *given*, as the argument `dims`, or are an object's *own*, such as a `Qobj` carries.
"""

import enum
import functools
import itertools
import math
import numbers
import operator
from collections.abc import Sequence
from typing import Any, TypeAlias

from fastpurity._checks import arguments

Dims: TypeAlias = Sequence[int] | None
#: Positive sizes whose product is the dimension of the states.
CheckedDims: TypeAlias = tuple[int, ...]

_MAX_SUBSYSTEMS = 14
_MAX_CHOICES_SHOWN = 12
_LARGEST_WITH_INNER_SPLITS = 64


class _Default(int):
    """An integer default that `is` can tell from an equal integer that the caller passed."""


#: The default of `subsystem`, which stands for the only bipartition, and is an error if there are
#: several.
ONLY_BIPARTITION = _Default(0)


class Needs(enum.Enum):
    """What a measure needs of the subsystem sizes."""

    NOTHING = "any dims"
    OWN_DIMS = "the states' own dims, if they have any"
    OPTIONAL_DIMS = "dims, or none for the whole state"
    DIMS = "dims"
    BIPARTITION = "dims of two or more subsystems"
    TWO_SUBSYSTEMS = "dims of two subsystems"
    TWO_QUBITS = "two qubits"


def checked_dims(name: str, dims: Any, dim: int, low: int = 1) -> CheckedDims:
    """The argument `name`, as the sizes of at least `low` subsystems with the product `dim`."""
    if not arguments.is_sequence(dims):
        raise TypeError(f"{name} must be a sequence of sizes, not {arguments.shown(dims)}")
    sizes = tuple(arguments.integer(f"each entry of {name}", size, 1) for size in dims)
    if math.prod(sizes) != dim or not low <= len(sizes) <= _MAX_SUBSYSTEMS:
        raise ValueError(
            f"{name} must be {low} to {_MAX_SUBSYSTEMS} sizes whose product is {dim}, not {sizes}"
        )
    return sizes


def own_dims_or_whole(dim: int, own: Any) -> CheckedDims:
    """An object's own dims if they fit its dimension, and otherwise a single subsystem."""
    fits = own and all(isinstance(size, numbers.Integral) for size in own) and math.prod(own) == dim
    return tuple(map(int, own)) if fits else (dim,)


def _proper_divisors(dim: int) -> list[int]:
    return [size for size in range(2, dim // 2 + 1) if dim % size == 0]


def _prime_factors(dim: int) -> CheckedDims:
    first, *_ = *_proper_divisors(dim), dim
    return (first,) if first == dim else (first, *_prime_factors(dim // first))


@functools.lru_cache(maxsize=64)
def possible_splits(dim: int) -> list[tuple[int, int, int]]:
    """Sizes (a, d, b) of product `dim`, each for the bipartition between d and the rest.

    They include the split after subsystem 0 of any dims, across which a separable state is PPT.
    In large dimensions, where each test is slow, there are no others.
    """
    lefts = [1, *_proper_divisors(dim)] if dim <= _LARGEST_WITH_INNER_SPLITS else [1]
    return [(a, d, dim // (a * d)) for a in lefts for d in _proper_divisors(dim // a)]


def _only_dims(name: str, needs: Needs, dim: int) -> CheckedDims:
    """The one way to split `dim` into subsystems. If there are more, the error lists them."""
    choices: list[CheckedDims] = [(size, dim // size) for size in _proper_divisors(dim)]
    if len(choices) == 1 or dim == 1:
        return choices[0] if choices else (1, 1)
    if not choices and needs is Needs.OPTIONAL_DIMS:
        return (dim,)
    if not choices:
        raise ValueError(
            f"{name} needs dims of two or more subsystems, but dimension {dim} is prime"
        )
    example = choices[(len(choices) - 1) // 2]
    if len(finest := _prime_factors(dim)) > 2 and needs is not Needs.TWO_SUBSYSTEMS:
        choices.append(finest)
    *first, last = map(str, choices)
    listed = ", ".join(first[:_MAX_CHOICES_SHOWN]) + ", ..." * (len(first) > _MAX_CHOICES_SHOWN)
    raise ValueError(
        f"dims must be given for {name}, since dimension {dim} can be split as {listed} or {last}; "
        f"pass those that you mean, as in `dims={example}`; a Python sampler takes them in place "
        f"of its dimension, as in Sampler({example})"
    )


def only_bipartition(name: str, dims: CheckedDims, takes_every: bool) -> int:
    """A subsystem on one side of the only bipartition. Subsystems of size 1 do not count."""
    proper = [index for index, size in enumerate(dims) if size > 1]
    if len(proper) > 2:
        every = ", or `subsystem='every'` for all of them" * takes_every
        raise ValueError(
            f"{name} needs a bipartition, and dims {dims} have {2 ** (len(proper) - 1) - 1} of "
            f"them; pass `subsystem={proper[0]}` for that subsystem against the rest, as in "
            f"{name}(subsystem={proper[0]}){every}"
        )
    return proper[0] if len(proper) == 2 else 0


def dims_for(name: str, needs: Needs, dim: int, given: Any, own: Any) -> CheckedDims:
    """The dims that the measure `name` uses: `given`, else `own`, else the only possible ones."""
    if needs is Needs.NOTHING:
        return (dim,)
    if needs is Needs.OWN_DIMS:
        return own_dims_or_whole(dim, own)
    if needs is Needs.TWO_QUBITS and dim != 4:
        raise ValueError(f"{name} is defined for two qubits only, not for dimension {dim}")
    low = 1 if needs in (Needs.DIMS, Needs.OPTIONAL_DIMS) else 2
    if given is not None:
        dims = checked_dims("dims", given, dim, low)
        if own and contradict(dims, own):
            reverse = " (Qiskit's dims() lists them in reverse)" * (dims == tuple(own)[::-1])
            raise ValueError(
                f"dims must agree with the states' own, but {dims} contradicts {tuple(own)}"
                f"{reverse}; leave them out (or pass None) to use the states' own, or else give "
                "them to the sampler or measure a plain array"
            )
    elif own is not None and len(checked_dims("the state's own dims", own, dim)) >= low:
        dims = tuple(map(int, own))
    else:
        dims = _only_dims(name, needs, dim)
    if needs is Needs.TWO_QUBITS and dims != (2, 2):
        raise ValueError(f"{name} is defined for two qubits only, not for dims {dims}")
    if needs is Needs.TWO_SUBSYSTEMS and len(dims) != 2:
        raise ValueError(f"{name} needs {needs.value}, not {dims}")
    return dims


def contradict(dims: CheckedDims, own: Sequence[Any]) -> bool:
    """Whether both have one product, but neither comes from the other by joining neighbours.

    So (2, 3) contradicts (3, 2), but (2, 8) does not contradict (2, 2, 4).
    """
    if not all(isinstance(size, numbers.Integral) for size in own):
        return False  # It maps between different spaces, so only given dims can describe it.
    # Each running product marks a boundary between subsystems, and joining removes boundaries.
    a, b = ({1, *itertools.accumulate(sizes, operator.mul)} for sizes in (dims, own))
    return max(a) == max(b) and not (a <= b or b <= a)


def require_compatible_dims(name: str, own: Any, dims: CheckedDims | None) -> None:
    """Raise ValueError if the `own` dims of an operator or a fixed state contradict the states'.

    The states' `dims` are already fixed, so the object only has to be compatible with them. It
    may join neighbouring subsystems, or split one, since neither reorders the basis.
    """
    if own and dims and contradict(dims, own):
        raise ValueError(f"the states and {name} must have the same dims, not {dims} and {own}")


def require_equal_dims(names: str, first: Any, second: Any) -> None:
    """Raise ValueError if the two states of a pair both list subsystems, and the lists differ.

    This is stricter than `require_compatible_dims`, because neither state fixes the dims for the
    other. A single size says nothing about subsystems, so it agrees with any dims.
    """
    if first and second and first != second and min(len(first), len(second)) > 1:
        raise ValueError(f"{names} must have the same dims, not {first} and {second}")
