"""Each parameter of the measures, described once for all of their docstrings."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import Any

_MATRICES = "array_like of shape ``(..., N, N)``"
_DIMS = "The dimensions of the subsystems, with subsystem 0 as the left Kronecker factor. "
_SIDE = (
    "The indices of the subsystems on one side of the bipartition (not a mask). It may be "
    "left out only if there are two subsystems, not counting those of size 1."
)
_SIDE_OR_EVERY = ('int, sequence of int or "every"', f'{_SIDE} "every" means all bipartitions.')

# The type and the description of each parameter. A key "function.parameter" takes precedence.
_DESCRIPTIONS = {
    "rho": (
        _MATRICES,
        "One density matrix or a batch of them: an array, a CPU tensor, a sparse matrix, a QuTiP "
        "or Qiskit state, or a list of these.",
    ),
    "sigma": (
        _MATRICES,
        "The second state or batch, in any form that `rho` accepts. The two batch shapes are "
        "broadcast against each other.",
    ),
    "matrix": (_MATRICES, "One matrix or a batch of them. Each trace must be within 5% of 1."),
    "dims": (
        "sequence of int or None",
        f"{_DIMS}They may be None for a QuTiP or Qiskit state, for a sampler's states within a "
        "custom function, and if N splits in only one way, as 4, 9 and 25 do.",
    ),
    "apply_channel.dims": (
        "sequence of int or None",
        f"{_DIMS}They are needed only with `subsystem`, and may be None as for `negativity`.",
    ),
    "subsystem": ("int or sequence of int", _SIDE),
    "is_ppt.subsystem": _SIDE_OR_EVERY,
    "ppt_margin.subsystem": _SIDE_OR_EVERY,
    "partial_transpose.subsystem": (
        "int or sequence of int",
        "The indices of the subsystems to transpose. QuTiP expects a mask here instead.",
    ),
    "apply_channel.subsystem": (
        "int or sequence of int, optional",
        "The indices of the subsystems that the channel acts on, in the order of the Kronecker "
        "factors of its Kraus operators. None means the whole state.",
    ),
    "keep": (
        "int or sequence of int",
        "The indices of the subsystems to keep. They stay in their original order, however they "
        "are listed.",
    ),
    "operators": (
        "array_like of shape ``(N, N)`` or ``(k, N, N)``",
        "One Hermitian operator, or a stack of k of them.",
    ),
    "kraus": (
        "array_like of shape ``(..., k, d, d)``",
        "The k Kraus operators, as matrices or as a Qiskit ``Kraus`` object, where d is the "
        "dimension that they act on. They must preserve the trace: Σ K†K = I. A batch of channels "
        "is broadcast against `rho`.",
    ),
    "measured": ("0 or 1", "The index of the measured subsystem, which must be a qubit."),
    "order": ("float", "The order α, from 0 to infinity inclusive."),
    "base": ("float", "The base of the logarithm, above 1. The default, 2, gives bits."),
    "root": ("bool", "If True, return the square root of the fidelity, as QuTiP does."),
    "effort": (
        "float",
        "A multiplier for the work that is spent on a state before it is left undecided. It must "
        "be above 0 and at most 1e6.",
    ),
    "tol": (
        "float, optional",
        "An eigenvalue within this distance of zero counts as zero. By default, the rounding error "
        "of each matrix is estimated from the digits of its entries.",
    ),
    "check": (
        "bool",
        "If True, an invalid density matrix raises `ValueError`. False skips this validation.",
    ),
    "workers": ("int, optional", "The number of threads. The default is Numba's thread count."),
}


@functools.cache  # This runs at import, and most descriptions are used many times.
def _wrapped(text: str) -> str:
    return textwrap.fill(text, 96, initial_indent="    ", subsequent_indent="    ")


def _entry(function: str, name: str) -> str:
    kind, text = _DESCRIPTIONS.get(f"{function}.{name}") or _DESCRIPTIONS[name]
    return f"{name} : {kind}\n{_wrapped(text)}\n"


def document(function: Callable[..., Any]) -> None:
    """Insert a "Parameters" section before the docstring's "Returns"."""
    entries = (_entry(function.__name__, name) for name in inspect.signature(function).parameters)
    section = f"Parameters\n----------\n{''.join(entries)}\nReturns\n"
    function.__doc__ = (inspect.getdoc(function) or "").replace("Returns\n", section, 1)
