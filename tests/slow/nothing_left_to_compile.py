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
    fp.random_states(64, 1.0), fp.random_factors(5000, 0.5, rank=3), fp.random_factors(4, real=True)
    fp.renyi2_distribution(3, "hs").stats("mvsk"), fp.purity_distribution(5).isf([0.1, 0.2])
    names = [name for name in catalogue.number_names() if name != "renyi_entropy"]
    fp.sweep(catalogue.number_names(states=2), 4, [0.5], 100_000, bins=[0, 1])
    fp.estimate(names, fp.Sampler(4, dtype="complex64"), 100)
    fp.measures.is_ppt(fp.measures.nearest_state(np.eye(4) / 4), tol=0)
    for dtype in "c16", "c8", "f8", "f4", "i8":
        square = np.ones((9, 3, 3), dtype)
        fp.linalg.eigvalsh(square), fp.linalg.eigh(square.T.T), fp.linalg.svdvals(square[:, :2])
    sampler = fp.Sampler((2, 2), 0.9, rng=1)
    rho = sampler[fp.select("is_ppt", sampler, 9)]
    fp.measures.expectation(fp.measures.apply_channel(rho, fp.random_channels(4)), [np.eye(4)] * 2)
    fp.random_states((2, 3), 0.5, ensemble="separable"), fp.random_states(100, 0.5)
    fp.estimate("negativity", sampler, 99, method="sobol"), fp.maximize("chsh", 4, 0.9, real=True)
    fp.rare_share("ppt_margin", fp.Sampler((2, 2), 0.9, ensemble="hs"), at_least=0, error=1)
compiled = {started.data["dispatcher"].py_func.__name__ for _, started in compilations.buffer}
assert not compiled, compiled
