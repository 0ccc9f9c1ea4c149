"""Test every route to a chosen purity with the exact identity. It takes about an hour on one core.

    PYTHONPATH=tests/support python tests/slow/survey_chain.py [small] [large]

At small ranks it draws millions of spectra a law, and fails if a score is outside the band. At
large ones it also measures how the bias decays with the chain's length, and fails if that decay
does not bring it under `NEGLIGIBLE`. A bias is a row's mean, as a share of that row's standard
deviation.
"""

import sys
import time

import numpy as np

import fastpurity as fp
import identity
import probes
from checks import SIGMAS

NEGLIGIBLE = 1e-3
BURES, Band = 0, fp.Between  # A law is (rank, ancilla or BURES, real, purity).


def at(rank, ancilla, real, *multiples):
    """At these multiples of the typical purity."""
    typical = (rank + ancilla) / (rank * ancilla + 1) if ancilla else 2.5 * rank / (rank**2 + 2)
    return [(rank, ancilla, real, min(multiple * typical, 0.95)) for multiple in multiples]


MILLIONS = [
    (8, 8, False, 0.3),
    (9, 9, False, 0.25),
    *at(8, 8, False, 0.8, 1, 1.4, 1.9, 2, 3),
    *at(9, 9, False, 1.3, 2),
    *at(7, 7, False, 1.2, 1.8),
    *at(7, 8, True, 1, 1.25, 1.5, 2),
    *at(8, 9, True, 1.4, 2),
    *at(8, 8, True, 1.3, 2),
    *at(4, 4, True, 1, 1.1),
    *at(3, 3, True, 0.8, 1.2),
    *at(3, 5, False, 0.9, 1.2),
    *at(5, 6, False, 1.2, 1.45),
    *at(8, 500, False, 1.05, 1.5, 2, 2.98),
    *at(8, 500, True, 1.1, 2.37),
    *at(4, 4096, False, 1.002, 2),
    *at(3, BURES, False, 0.7, 1.2),
    *at(3, BURES, True, 1),
    *at(4, BURES, False, 0.9, 1.5),
    *at(4, BURES, True, 0.9, 1.5),
    *at(8, BURES, False, 1, 1.5),
    *at(8, BURES, True, 1.3),
    *at(6, 6, False, 0.9, 1.5),  # Exact routes.
    *at(5, 6, True, 0.9, 1.5),
]
ONE_MILLION = [
    *((n, k, real, purity) for n, k, real in [(7, 9, False), (5, 5, True), (6, BURES, False)]
      for purity in (1 / n + 1e-9, 1 / (n - 1), 1 - 1e-9)),
    (4, BURES, True, 1 - 1e-9),
    (8, 8, False, fp.Uniform(1 / 8, 1)),
    (6, 6, False, Band(0.5, 0.6)),
    (8, 8, False, Band(0.9, 0.9001)),
    (8, 9, True, Band(0.28, 0.5)),
    (6, 7, True, Band(1 / 6, 0.2)),
    (5, 500, True, Band(0.21, 0.3)),
    (5, 7, False, Band(0.2, 0.2001)),
    (3, BURES, True, Band(0.9, 1)),
    (3, BURES, False, Band(1 / 3, 0.5)),
    (4, BURES, False, Band(0.4, 1)),
    (8, BURES, False, Band(0.4, 0.6)),
    *at(16, 16, False, 1.15, 2, 3),
    *at(16, 17, True, 2.5),
]  # fmt: skip
LARGE = {
    100_000: [*at(16, BURES, True, 1.3), *at(32, 32, False, 2, 8), *at(32, 4096, True, 6.5)],
    40_000: [
        *at(32, 32, False, 1.2),
        *at(32, BURES, False, 0.6, 1.2),
        *at(32, BURES, True, 1.2, 12),
        *at(64, 64, False, 2, 16),
        *at(64, 4096, False, 2),
        *at(64, 65, True, 2),
    ],
    12_000: [
        *at(64, 64, False, 0.7, 1.15, 1.9),
        *at(64, 64, True, 1.15),
        *at(64, 4096, False, 1.02),
        (32, BURES, False, Band(0.04, 0.06)),
        (64, 64, False, Band(0.5, 0.6)),
        (64, 64, False, Band(0.02, 0.025)),
        *at(256, 256, False, 2, 64),
    ],
    600: [*at(256, 4096, True, 2), *at(1024, 1024, False, 2, 256), *at(1024, 4096, False, 2)],
}


def sampler_of(law, seed):
    rank, ancilla, real, purity = law
    return fp.Sampler(
        rank, purity, ensemble=fp.Induced(ancilla) if ancilla else "bures", real=real, rng=seed
    )


def worst(sampler, size, share=1.0):
    plan = sampler.plan
    lengths = {
        name: max(round(share * getattr(plan, name)), 1) for name in ("sweeps", "spike_sweeps")
    }
    return np.abs(
        identity.scores_of(sampler, probes.replanned_spectra(sampler, size, **lengths))
    ).max()


def small():
    laws = [(law, 3_000_000) for law in MILLIONS] + [(law, 1_000_000) for law in ONE_MILLION]
    every = []
    for seed, (law, size) in enumerate(laws):
        sampler = sampler_of(law, seed)
        every += [*(found := identity.scores_of(sampler, sampler.spectra(0, size)))]
        print(law, size, found.round(1), flush=True)
    rms, largest = np.sqrt(np.mean(np.square(every))), np.abs(every).max()
    print(f"{len(laws)} laws, {len(every)} scores: rms {rms:.2f}, largest {largest:.1f}")
    return largest < SIGMAS


def large():
    """The rate of decay is taken beside the last length at which a bias shows."""
    shares, good = np.array([1 / 24, 1 / 12, 1 / 8, 1 / 6, 1 / 4, 1 / 2, 1]), True
    laws = [(law, size) for size, group in LARGE.items() for law in group]
    for seed, (law, size) in enumerate(laws, 1000):
        children = sampler_of(law, seed).spawn(len(shares))
        found = np.array([worst(child, size, s) for child, s in zip(children, shares, strict=True)])
        last = max(np.flatnonzero(found > SIGMAS), default=0)
        pair = (
            [last - 1, last] if last and found[last - 1] > 1.5 * found[last] else [last, last + 1]
        )
        rate = -np.diff(np.log(found[pair]))[0] / np.diff(shares[pair])[0] if last < 6 else 0
        shown = found[0] > SIGMAS
        left = found[last] / np.sqrt(size) * np.exp(-rate * (1 - shares[last]))
        print(law, size, found.round(1), f"left: {left:.0e}" if shown else "none shows", flush=True)
        good &= found[-1] < SIGMAS and (left < NEGLIGIBLE or not shown)
    return good


if __name__ == "__main__":
    parts = [part for part in (small, large) if part.__name__ in sys.argv or not sys.argv[1:]]
    passed = [part() for part in parts]
    print(f"{time.process_time() / 60:.0f} minutes of CPU time; passed: {all(passed)}")
    raise SystemExit(not all(passed))
