"""Move the ascending eigenvalues of Hermitian matrices to those of the nearest states."""

import math

from fastpurity_kernels.compiler.options import inlined, lean_kernel
from fastpurity_kernels.simd.lane_types import Array


@lean_kernel
def onto_simplex(spectra: Array, rank: int, out: Array) -> None:
    """Lower the `rank` largest by one amount, and clip them (Smolin, Gambetta and Smith 2012)."""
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
    """How far the k-th largest lies below the largest. A tie counts as a slight gap."""
    return float(row[-1] - row[-1 - k] + k * 1e-100)


@lean_kernel
def onto_purity(spectra: Array, rank: int, purity: float, out: Array) -> None:
    """To max(0, a h + b) of trace 1 and that purity: the most entries that stay positive do."""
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
            if slope * (_depth(row, kept - 1) - mean) <= 1.0 / kept or purity <= 1.0 / (kept - 1):
                break
            kept -= 1
        for k in range(dim):
            value = 1.0 / kept - slope * (_depth(row, k) - mean) if k < kept else 0.0
            out[index, dim - 1 - k] = max(value, 0.0)
