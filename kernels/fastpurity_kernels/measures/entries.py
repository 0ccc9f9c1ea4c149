"""Sums over the entries of matrices of any size. NumPy's would dominate a small call."""

from fastpurity_kernels.compiler.options import kernel
from fastpurity_kernels.simd.lane_types import Array


@kernel
def purities(matrices: Array, noise: Array, out: Array) -> None:
    """A purity that only rounding has put outside its range is moved onto the end."""
    dim = matrices.shape[1]
    for index in range(len(out)):
        total = 0.0
        for i in range(dim):
            real, imaginary = 0.0, 0.0
            for j in range(dim):
                entry = matrices[index, i, j]
                real, imaginary = (
                    real + entry.real * entry.real,
                    imaginary + entry.imag * entry.imag,
                )
            total += real + imaginary
        inside = 1.0 if total > 1.0 else 1.0 / dim if total < 1.0 / dim else total
        out[index] = inside if abs(total - inside) <= 4.0 * noise[index] else total


@kernel
def partial_traces(matrices: Array, kept: Array, traced: Array, out: Array) -> None:
    """Each row number of a matrix is the sum of one of `kept` and one of `traced`."""
    for index in range(len(out)):
        for i in range(len(kept)):
            for j in range(len(kept)):
                total = 0j
                for k in range(len(traced)):
                    total += matrices[index, kept[i] + traced[k], kept[j] + traced[k]]
                out[index, i, j] = total
