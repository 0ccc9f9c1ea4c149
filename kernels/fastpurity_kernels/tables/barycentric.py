"""Polynomial interpolation in panels, for building tables. SciPy's takes one panel a call."""

from fastpurity_kernels.compiler.options import kernel
from fastpurity_kernels.simd.lane_types import Array


@kernel
def interpolate(
    nodes: Array, weights: Array, values: Array, panels: Array, points: Array, out: Array
) -> None:
    """out[i] is the polynomial through `values[panels[i]]` at `nodes`, taken at `points[i]`."""
    for i in range(len(points)):
        panel = panels[i]
        base = values[panel, 0]  # Rounding then scales with the change across the panel.
        numerator, denominator = 0.0, 0.0
        for j in range(len(nodes)):
            term = weights[j] / (points[i] - nodes[j] + 1e-100)  # Finite at a node too.
            numerator += term * (values[panel, j] - base)
            denominator += term
        out[i] = base + numerator / denominator
