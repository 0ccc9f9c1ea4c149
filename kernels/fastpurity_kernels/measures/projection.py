"""Project the eigenvalues of Hermitian matrices onto the spectra of the nearest states.

Input and output rows are ascending. In the formulas, h_0 ≥ h_1 ≥ … are the given eigenvalues.
"""

import math

from fastpurity_kernels.compiler.options import inlined, lean_kernel
from fastpurity_kernels.simd.lane_types import Array


@lean_kernel
def onto_simplex(spectra: Array, rank: int, out: Array) -> None:
    """Fill `out` with the nearest spectra of at most that rank (Smolin, Gambetta and Smith 2012).

    The `rank` largest become λ_k = max(h_k - shift, 0), and the rest 0. The shift that gives
    trace 1 is the maximum of (h_0 + … + h_(m-1) - 1) / m over m ≤ rank.
    """
    dim = spectra.shape[1]
    for index in range(len(out)):
        total, shift = 0.0, spectra[index, dim - 1] - 1.0
        for kept in range(1, rank + 1):
            total += spectra[index, dim - kept]
            shift = max(shift, (total - 1.0) / kept)
        for k in range(dim):
            out[index, k] = max(spectra[index, k] - shift, 0.0) if k >= dim - rank else 0.0


@inlined
def _depth(row: Array, k: int) -> float:
    """The depth δ_k = h_0 - h_k. A tie with h_0 counts as a slight gap, so the slope is finite."""
    return float(row[-1] - row[-1 - k] + k * 1e-100)


@lean_kernel
def onto_purity(spectra: Array, rank: int, purity: float, out: Array) -> None:
    """Fill `out` with the nearest spectra of purity μ and at most that rank.

    The m largest become λ_k = 1/m - slope (δ_k - mean δ), and the rest 0. The trace is then 1, and
    slope² = (μ - 1/m) / Σ (δ_k - mean δ)² gives the purity. m = `kept` is the largest count for
    which no λ_k is negative.
    """
    dim = spectra.shape[1]
    for index in range(len(out)):
        row, kept, mean, slope = spectra[index], rank, 0.0, 0.0
        while kept > 1:
            mean, spread = 0.0, 0.0
            for k in range(kept):
                mean += _depth(row, k)
            mean /= kept
            for k in range(kept):
                spread += (_depth(row, k) - mean) ** 2
            slope = math.sqrt(max(purity - 1.0 / kept, 0.0) / spread)
            # Fewer than m eigenvalues cannot have a purity below 1 / (m - 1).
            if slope * (_depth(row, kept - 1) - mean) <= 1.0 / kept or purity <= 1.0 / (kept - 1):
                break
            kept -= 1
        for k in range(dim):
            value = 1.0 / kept - slope * (_depth(row, k) - mean) if k < kept else 0.0
            out[index, dim - 1 - k] = max(value, 0.0)
