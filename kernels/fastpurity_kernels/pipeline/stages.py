"""The stages that a plan can name.

A plan names some spectrum stages, which run in the order below, and one output stage. They are
called by address, so each is compiled once, on first use, instead of once for every pairing, and
every front end runs the very same machine code.

A stage is a `stage_kernel` of (plan, first, spectra, out). `spectra` has a row of lanes for
each block of eight samples from index `first` on, and `out` has a row of bytes for each sample.
"""

import functools
import importlib

from numba import types

from fastpurity_kernels.compiler.calls import AddressTable
from fastpurity_kernels.compiler.forking import no_fork
from fastpurity_kernels.pipeline.plan import PLAN_TYPE
from fastpurity_kernels.simd.lane_types import REAL

_SPECTRA = (
    "spectra.given.copy_spectra",
    "spectra.simplex.flat_spectra",
    "spectra.descending_angles.flat_spectra_at_purity",
    "spectra.wishart.induced_spectra",
    "spectra.bures.bures_spectra",
    "spectra.bures.low_rank_spectra",
    "spectra.bures_lapack.bures_spectra",
    "rotations.bartlett.complex_spectra",
    "rotations.bartlett.real_spectra",
    # Each of these overwrites only the lanes whose purity lies in its own range.
    "spectra.at_purity.eigenvalue_chain.chain_spectra",
    "spectra.at_purity.spike_chain.spike_spectra",
    "spectra.at_purity.hilbert_schmidt_centre.central_spectra",
    "spectra.at_purity.hilbert_schmidt_corner.corner_spectra",
    "spectra.at_purity.routes.sole_spectra",
)
_OUTPUTS_FROM_SPECTRA = (
    "pipeline.output.write_spectra",
    "rotations.householder.complex_states",
    "rotations.householder.complex_states_2",
    "rotations.householder.real_states",
    "rotations.householder_large.complex_states",
    "rotations.householder_large.real_states",
    "rotations.householder_single.complex_states",
    "rotations.householder_single.real_states",
    "rotations.householder_huge.complex_states",
    "rotations.householder_huge.real_states",
    "rotations.low_rank.complex_samples",
    "rotations.low_rank.real_samples",
    "rotations.low_rank_huge.complex_samples",
    "rotations.low_rank_huge.real_samples",
    "rotations.products.complex_states",
    "rotations.products.real_states",
)
_STANDALONE_OUTPUTS = (
    "rotations.bartlett.complex_states",
    "rotations.bartlett.real_states",
    "rotations.bartlett.complex_factors",
    "rotations.bartlett.real_factors",
    "rotations.householder.complex_unitaries",
    "rotations.householder.real_unitaries",
    "rotations.householder_single.complex_unitaries",
    "rotations.householder_single.real_unitaries",
    "rotations.householder_lapack.complex_unitaries",
    "rotations.householder_lapack.real_unitaries",
    "rotations.hurwitz.complex_unitaries",
    "rotations.hurwitz.real_unitaries",
    "rotations.kets.complex_kets",
    "rotations.kets.real_kets",
    "rotations.isometries.complex_isometries",
    "rotations.householder_lapack.complex_isometries",
)
NAMES = _SPECTRA + _OUTPUTS_FROM_SPECTRA + _STANDALONE_OUTPUTS
NUMBERS = {name: number for number, name in enumerate(NAMES)}
FIRST_OUTPUT = WRITE_SPECTRA = NUMBERS["pipeline.output.write_spectra"]
#: From this number on, an output stage reads no spectra, and the spectrum stages are skipped.
FIRST_STANDALONE = NUMBERS[_STANDALONE_OUTPUTS[0]]

_ARGUMENTS = (PLAN_TYPE, types.int64, types.Array(REAL, 2, "C"), types.Array(types.uint8, 2, "C"))
_TABLE = AddressTable("fastpurity_stage_addresses", len(NAMES), _ARGUMENTS)

#: Call a stage from compiled code: ``run(number, (plan, first, spectra, out))``.
run = _TABLE.caller()


@functools.cache
def load(name: str) -> int:
    """Make a stage ready to run, and return its number for a plan."""
    module, _, function = name.rpartition(".")
    with no_fork:
        dispatcher = getattr(importlib.import_module(f"fastpurity_kernels.{module}"), function)
    _TABLE.load(NUMBERS[name], dispatcher)
    return NUMBERS[name]
