"""Draw states from inside your own `@njit` or `prange` code.

Both functions take a `Sampler.plan`, the index of the first sample and the array to fill. They
run on the calling thread, and give the very bits of `Sampler.states` and `Sampler.spectra`.

>>> import numba
>>> @numba.njit
... def mean_population(plan, count):
...     states = np.empty((count, plan.dim, plan.dim), np.complex128)
...     fp.jit.fill_states(plan, 0, states)
...     return states[:, 0, 0].real.mean()
>>> round(mean_population(fp.Sampler(4, 0.9, rng=1).plan, 100_000), 2)
0.25
"""

from fastpurity_kernels.pipeline.user import fill_spectra, fill_states

__all__ = ["fill_spectra", "fill_states"]
