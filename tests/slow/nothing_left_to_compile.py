"""Run it after `fastpurity compile` has filled an empty cache: no use may then compile anything."""

import numpy as np
from numba.core import event

import fastpurity as fp
from fastpurity.measures import catalogue

with event.install_recorder("numba:compile") as compilations:
    for ensemble in "flat", "hs", "bures":
        for purity in None, 0.3, 0.9, fp.Between(0.3, 0.4), fp.Uniform(0.2, 1):
            fp.random_states(8, purity, 100, ensemble=ensemble)
    fp.random_states(300, 0.5), fp.random_kets(4, 1e6), fp.random_unitaries(3, real=True)
    fp.renyi2_distribution(3, "hs").stats("mvsk"), fp.purity_distribution(5).isf([0.1, 0.2])
    names = [name for name in catalogue.number_names() if name != "renyi_entropy"]
    fp.sweep(catalogue.number_names(states=2), 4, [0.5], 100_000, bins=[0, 1])
    fp.estimate(names, fp.Sampler(4, dtype="complex64"), 100)
    fp.measures.is_ppt(fp.measures.nearest_state(np.eye(4) / 4), tol=0)
compiled = {started.data["dispatcher"].py_func.__name__ for _, started in compilations.buffer}
assert not compiled, compiled
