"""The plan: everything that the kernels need to turn a sample's index into the sample."""

from typing import NamedTuple, NoReturn

from numba import types

from fastpurity_kernels.compiler.options import routine
from fastpurity_kernels.simd.lane_types import Array
from fastpurity_kernels.tables.piecewise import Tables

#: Sample indices stay below this, so that no index arithmetic overflows.
MAX_INDEX = 2**62


class Plan(NamedTuple):
    """Every plan has the same Numba type, so a kernel that takes one compiles once.

    The two `Tables` are spelled out because a nested tuple cannot enter a `prange` loop.
    """

    key: Array  # four words
    given: Array  # purities, band ends or spectra: one row for all samples, or one for each
    given_from: int  # the index of the sample that has the first row
    dim: int
    rank: int  # eigenvalues past this many are zero
    ancilla: int  # columns of the Gaussian matrix, for the induced laws
    beta: int  # 1 for real states, 2 for complex ones
    spectrum_stage: int
    output_stage: int
    band_coefficients: Array
    band_edges: Array
    band_guide: Array
    band_domains: Array
    band_origins: Array
    level_coefficients: Array
    level_edges: Array
    level_guide: Array
    level_domains: Array
    level_origins: Array

    def __reduce__(self) -> NoReturn:
        raise TypeError("a plan belongs to one process: send the Sampler, and take its plan there")


@routine
def band_table(plan: Plan) -> Tables:
    """The odds of the purity from the odds of a uniform. It holds no function without a band."""
    return Tables(*plan[-10:-5])


@routine
def level_tables(plan: Plan) -> Tables:
    return Tables(*plan[-5:])


def _frozen(dtype: types.Type, ndim: int) -> types.Array:
    return types.Array(dtype, ndim, "C", readonly=True)


_ROW, _ROWS = _frozen(types.float64, 1), _frozen(types.float64, 2)
_TABLES = [_ROWS, _ROW, _frozen(types.uint32, 1), _ROWS, _frozen(types.int64, 1)]
PLAN_TYPE = types.NamedTuple(
    [_frozen(types.uint64, 1), _ROWS, *[types.int64] * 7, *_TABLES, *_TABLES], Plan
)
