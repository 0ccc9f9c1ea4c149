"""The stages that a plan can name, and how compiled code calls them.

A plan names one spectrum stage and one output stage. They are called through a table of
addresses, so each is compiled once, on first use, instead of once for every pairing, and every
front end runs the very same machine code.

A stage is a `stage_kernel` of (plan, first, spectra, out). `spectra` has a row of lanes for
each block of eight samples from index `first` on, and `out` has a row of bytes for each sample.
"""

import functools
import importlib
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from fastpurity_kernels.compiler.options import intrinsic
from fastpurity_kernels.pipeline.plan import PLAN_TYPE
from fastpurity_kernels.simd.lane_types import REAL

_SPECTRA = (
    "spectra.given.copy_spectra",
    "spectra.simplex.flat_spectra",
    "spectra.descending_angles.flat_spectra_at_purity",
    "spectra.descending_angles.flat_spectra_from_uniforms",
    "spectra.wishart.induced_spectra",
    "spectra.induced_at_purity.induced_spectra_at_purity",
    "spectra.bures.bures_spectra",
    "spectra.bures_lapack.bures_spectra",
    "rotations.bartlett.complex_spectra",
    "rotations.bartlett.real_spectra",
)
_OUTPUTS_FROM_SPECTRA = (
    "pipeline.output.write_spectra",
    "rotations.householder.complex_states",
    "rotations.householder.complex_states_2",
    "rotations.householder.real_states",
    "rotations.householder_lapack.complex_states",
    "rotations.householder_lapack.real_states",
)
_STANDALONE_OUTPUTS = (
    "rotations.bartlett.complex_states",
    "rotations.bartlett.real_states",
    "rotations.householder.complex_unitaries",
    "rotations.householder.real_unitaries",
    "rotations.householder_lapack.complex_unitaries",
    "rotations.householder_lapack.real_unitaries",
    "rotations.hurwitz.complex_unitaries",
    "rotations.hurwitz.real_unitaries",
)
NAMES = _SPECTRA + _OUTPUTS_FROM_SPECTRA + _STANDALONE_OUTPUTS
NUMBERS = {name: number for number, name in enumerate(NAMES)}
#: From this number on, an output stage reads no spectra, and the spectrum stage is skipped.
FIRST_STANDALONE = NUMBERS[_STANDALONE_OUTPUTS[0]]
WRITE_SPECTRA = NUMBERS["pipeline.output.write_spectra"]
#: These call BLAS, whose rounding can depend on its thread count.
LAPACK_STAGES = frozenset(stage for stage, name in enumerate(NAMES) if "_lapack." in name)

_ARGUMENTS = (PLAN_TYPE, types.int64, types.Array(REAL, 2, "C"), types.Array(types.uint8, 2, "C"))

# Compiled code finds the table by name, so cached code holds no address.
_SYMBOL = "fastpurity_stage_addresses"
_addresses = np.zeros(len(NAMES), np.intp)
binding.add_symbol(_SYMBOL, _addresses.ctypes.data)


@functools.cache
def load(name: str) -> int:
    """Compile a stage, or fetch it from the disk cache, and return its number for a plan."""
    module, _, function = name.rpartition(".")
    dispatcher = getattr(importlib.import_module(f"fastpurity_kernels.{module}"), function)
    dispatcher.compile(_ARGUMENTS)
    compiled = dispatcher.overloads[_ARGUMENTS]
    stage = NUMBERS[name]
    _addresses[stage] = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return stage


def _borrowed(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """`value` with its arrays unowned, so that threads do not fight over reference counts."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        items = zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True)
        return context.make_tuple(builder, kind, [_borrowed(context, builder, *i) for i in items])
    return value


@intrinsic
def run(typing: Any, stage: Any, plan: Any, first: Any, spectra: Any, out: Any) -> Any:
    """Call a stage by its number. Its exceptions pass to the caller."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        pointer = convention.get_function_type(types.none, _ARGUMENTS).as_pointer()
        table = builder.module.globals.get(_SYMBOL) or ir.GlobalVariable(
            builder.module, ir.ArrayType(pointer, len(NAMES)), _SYMBOL
        )
        stage = builder.urem(values[0], values[0].type(len(NAMES)))
        callee = builder.load(builder.gep(table, [cgutils.intp_t(0), stage]))
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, callee)):
            message = "this plan's kernels are not loaded in this process"
            convention.return_user_exc(builder, RuntimeError, (message,))
        lent = [_borrowed(context, builder, *i) for i in zip(_ARGUMENTS, values[1:], strict=True)]
        status, _ = convention.call_function(builder, callee, types.none, _ARGUMENTS, lent)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)

    return types.none(types.int64, *_ARGUMENTS), lower
