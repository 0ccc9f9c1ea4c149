"""Draw states, and work on them, inside your own `@njit` or `prange` code.

Each function runs on the calling thread, and fills an array whose first axis is the batch.
An output may overlap the input, which is then copied first.
`fill_states` and `fill_spectra` give the very bits of `Sampler.states` and `Sampler.spectra`.

>>> import numba
>>> @numba.njit
... def mean_population(plan, count):
...     states = np.empty((count, plan.dim, plan.dim), np.complex128)
...     fp.jit.fill_states(plan, 0, states)
...     return states[:, 0, 0].real.mean()
>>> round(mean_population(fp.Sampler(4, 0.9, rng=1).plan, 100_000), 2)
0.25
"""

from fastpurity_kernels.linalg.subsystems import partial_trace, partial_transpose
from fastpurity_kernels.linalg.user import eigh, eigvalsh, svdvals
from fastpurity_kernels.pipeline.user import fill_spectra, fill_states

__all__ = [
    "eigh",
    "eigvalsh",
    "fill_spectra",
    "fill_states",
    "partial_trace",
    "partial_transpose",
    "svdvals",
]
