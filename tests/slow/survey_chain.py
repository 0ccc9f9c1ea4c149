"""Check the chain's length over all that it accepts. Too slow for the suite: run it as a script.

For each law, the means of `features` after a quarter of the length, and after all of it, are set
against those after four times the length. Fails if the full length is outside the band.
"""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import fastpurity as fp
import probes
from checks import SIGMAS, features
from fastpurity_kernels.spectra.induced_chain import chain_length

RANKS = 3, 4, 5, 7, 10, 16, 23, 32


def laws(rank):
    for ancilla, real in itertools.product((rank, rank + 1, 4 * rank, 1024), (False, True)):
        typical = (rank + ancilla) / (rank * ancilla + 1) - 1 / rank
        near = 1 / rank + typical * np.array([1e-3, 1, 1.5])
        far = 1 / rank + (1 - 1 / rank) * np.array([0.07, 0.2, 0.5, 0.999])
        for purity in *near, *far:
            yield rank, ancilla, real, purity


def scores(seed, law):
    """Differences in standard errors: a row for the quarter length, and one for the whole."""
    rank, ancilla, real, purity = law
    size, found = 8 * max(50_000 // rank**2, 200), []
    sampler = fp.Sampler(rank, purity, ensemble=fp.Induced(ancilla), real=real, rng=seed)
    for child, times in zip(sampler.spawn(3), (0.25, 1, 4), strict=True):
        sweeps = int(times * chain_length(rank, 2 - real))
        found.append(features(probes.chain(child.plan, sweeps, size)))
    means, variances = np.mean(found, axis=1), np.var(found, axis=1) / size
    return (means[:2] - means[2]) / np.sqrt(variances[:2] + variances[2]), size


if __name__ == "__main__":
    seeds, worst = itertools.count(), 0
    print("rank, laws, states; then rms and largest score at a quarter length, and at full length")
    with ThreadPoolExecutor(2) as pool:
        for rank in RANKS:
            found, sizes = zip(*pool.map(scores, seeds, laws(rank)), strict=True)
            rms, largest = (
                np.sqrt(np.square(found).mean(axis=(0, 2))),
                np.abs(found).max(axis=(0, 2)),
            )
            print(rank, len(found), sizes[0], *np.column_stack([rms, largest]).round(2), flush=True)
            worst = np.maximum(worst, largest[1])
    raise SystemExit(int(not worst < SIGMAS))
