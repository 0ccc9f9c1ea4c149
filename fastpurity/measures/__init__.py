"""Entropy, entanglement and correlation, for one state or any batch ``(..., N, N)``.

Every function takes arrays, nested lists, QuTiP `Qobj`s, Qiskit `DensityMatrix`es, or lists of
those, and shares these arguments:

dims
    Subsystem sizes, subsystem 0 being the left Kronecker factor. None means the object's own,
    else two equal parts.
base
    Of the logarithm. Entropies are in bits by default.
check
    False skips the test that each matrix is a state.
workers
    Threads to use. None follows Numba's thread count.
"""

from fastpurity.measures._correlations import (
    classical_correlation,
    complementary_information,
    discord,
    mutual_information,
)
from fastpurity.measures._entanglement import (
    concurrence,
    delta_le,
    delta_le_prime,
    is_ppt,
    log_negativity,
    negativity,
)
from fastpurity.measures._entropies import entropy, purity, renyi_entropy
from fastpurity.measures._subsystems import partial_trace, partial_transpose

__all__ = [
    "classical_correlation",
    "complementary_information",
    "concurrence",
    "delta_le",
    "delta_le_prime",
    "discord",
    "entropy",
    "is_ppt",
    "log_negativity",
    "mutual_information",
    "negativity",
    "partial_trace",
    "partial_transpose",
    "purity",
    "renyi_entropy",
]
