"""The plan: everything that the kernels need to turn a sample's index into the sample."""

from typing import NamedTuple, NoReturn

from numba import types

from fastpurity_kernels.simd.lane_types import Array

#: Sample indices stay below this, so that no index arithmetic overflows.
MAX_INDEX = 2**62

# How a sample gets its purity: from `given`; uniformly between the two ends in `given`; by inverse
# CDF from `interval_table`; or from a Markov chain that moves between the two ends in `given`.
GIVEN, EVENLY, BY_TABLE, BY_CHAIN = range(4)


class Plan(NamedTuple):
    """Every plan has the same Numba type, so a kernel that takes one compiles once.

    It is flat because a nested tuple cannot enter a `prange` loop, and has few arrays because
    each adds to the cost of a call. Stages ignore the fields that they do not need.
    """

    key: Array  # Four words, followed by the indices of the samples if they are not consecutive.
    # Purities, the ends of an interval, or spectra: one row for all samples, or one for each. It
    # holds a single 0 if the purity is unconstrained.
    given: Array
    interval_table: Array  # A packed table of the purity's odds against u / (1 - u).
    levels: Array  # The packed tables of the drops D_k and their inverses.
    dim: int
    rank: int  # Eigenvalues past this many are zero.
    # How many probabilities the spectrum stages draw: the `rank` eigenvalues, or the weights of the
    # product states in a separable mixture.
    terms: int
    beta: int  # 1 for real states, and 2 for complex ones.
    spectrum_stages: int  # A bit mask of the stages' numbers.
    output_stage: int
    given_from: int = 0  # The index of the sample to which the first row of `given` belongs.
    purity_source: int = GIVEN
    has_spectra: int = 1  # 0 if the spectrum stages draw weights that are not eigenvalues.
    product_dims: int = 0  # The subsystem sizes of a separable state, from `products.packed`.
    ancilla: int = 0  # The longer side of the Gaussian matrix G, where ρ ∝ G G†.
    # The density of the eigenvalues is Π λ^wall_power Π |λ - λ'|^beta / (λ + λ')^sum_power.
    wall_power: float = 0.0
    sum_power: float = 0.0
    # The purities that divide the routes of `spectra.at_purity`, and the lengths of its chains.
    central_up_to: float = 0.0
    spike_from: float = 2.0
    sweeps: int = 0
    spike_sweeps: int = 0
    columns: int = 0  # The stages of `rotations.low_rank` draw factors of up to this many columns.
    writes_factors: int = 0  # 1 if the output is those factors, and 0 if it is their states.
    full_rank_stage: int = 0  # The stage for states that need more columns, or 0 if none does.
    stop_flag: int = 0  # An address for `is_set`, since an array would add to the cost of a call.

    def __reduce__(self) -> NoReturn:
        raise TypeError("a plan belongs to one process: send the Sampler, and take its plan there")


def _frozen(dtype: types.Type, ndim: int) -> types.Array:
    return types.Array(dtype, ndim, "C", readonly=True)


_ARRAYS = [_frozen(types.uint64, 1), _frozen(types.float64, 2), *[_frozen(types.float64, 1)] * 2]
_NUMBERS = [{int: types.int64, float: types.float64}.get(t) for t in Plan.__annotations__.values()]
PLAN_TYPE = types.NamedTuple(_ARRAYS + _NUMBERS[len(_ARRAYS) :], Plan)
