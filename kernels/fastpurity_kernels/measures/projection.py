"""Move the ascending eigenvalues of Hermitian matrices to those of the nearest states."""

from fastpurity_kernels.compiler.options import lean_kernel
from fastpurity_kernels.simd.lane_types import Array


@lean_kernel
def onto_simplex(spectra: Array, out: Array) -> None:
    """Lower them all by one amount, and clip them at zero (Smolin, Gambetta and Smith 2012)."""
    dim = spectra.shape[1]
    for index in range(len(out)):
        total, shift = 0.0, spectra[index, dim - 1] - 1.0
        for kept in range(1, dim + 1):
            total += spectra[index, dim - kept]
            shift = max(shift, (total - 1.0) / kept)
        for k in range(dim):
            out[index, k] = max(spectra[index, k] - shift, 0.0)
