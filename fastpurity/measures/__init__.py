"""Measures of entropy, entanglement, correlation and distance, for one state or a batch.

A state is a density matrix of shape ``(N, N)``, and a batch has shape ``(..., N, N)``. The measures
accept NumPy arrays, nested lists, PyTorch CPU tensors, SciPy sparse matrices, QuTiP and Qiskit
states, and lists of any of these. A QuTiP or Qiskit ket, or a QuTiP bra, is converted to its
projector. A plain 1-D array is not accepted. A scalar measure returns one number for a single
state, and an array of shape ``(...)`` for a batch.

Subsystem 0 is the left factor of the Kronecker product, as in QuTiP. Qiskit numbers subsystems from
the right. Logarithms are to base 2 unless you pass `base`, whereas QuTiP's entropies use natural
logarithms by default.

A matrix that is not finite, Hermitian, positive semidefinite and of trace 1 raises `ValueError`.
The tolerance is 1e-6 + N × 1e-8, and a matrix that is not diagonal may have eigenvalues as low as
-1e-4. Both limits grow by the error of entries that were rounded to four or more decimals.
`nearest_state` repairs a measured matrix that fails these checks. The linear maps (`partial_trace`,
`partial_transpose`, `expectation`, `apply_channel`, `pauli_vector` and `gell_mann_vector`) do not
require positivity.
"""

from fastpurity.measures._correlations import (
    classical_correlation,
    complementary_information,
    discord,
    mutual_information,
)
from fastpurity.measures._distances import fidelity, relative_entropy, trace_distance
from fastpurity.measures._entanglement import (
    chsh,
    concurrence,
    entanglement_of_formation,
    is_ppt,
    log_negativity,
    negativity,
    ppt_margin,
    realignment_norm,
)
from fastpurity.measures._entropies import entropy, purity, renyi_entropy
from fastpurity.measures._linear_entropy import delta_le, delta_le_prime
from fastpurity.measures._operators import apply_channel, expectation
from fastpurity.measures._repair import nearest_state
from fastpurity.measures._separability import is_entangled, is_separable
from fastpurity.measures._subsystems import partial_trace, partial_transpose
from fastpurity.measures._vectors import (
    from_gell_mann_vector,
    from_pauli_vector,
    gell_mann_vector,
    pauli_vector,
)

__all__ = [
    "apply_channel",
    "chsh",
    "classical_correlation",
    "complementary_information",
    "concurrence",
    "delta_le",
    "delta_le_prime",
    "discord",
    "entanglement_of_formation",
    "entropy",
    "expectation",
    "fidelity",
    "from_gell_mann_vector",
    "from_pauli_vector",
    "gell_mann_vector",
    "is_entangled",
    "is_ppt",
    "is_separable",
    "log_negativity",
    "mutual_information",
    "nearest_state",
    "negativity",
    "partial_trace",
    "partial_transpose",
    "pauli_vector",
    "ppt_margin",
    "purity",
    "realignment_norm",
    "relative_entropy",
    "renyi_entropy",
    "trace_distance",
]
