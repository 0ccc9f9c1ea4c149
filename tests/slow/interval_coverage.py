"""How often 95% intervals cover exact values: of means, with and without noise, and of rare shares.

    python tests/slow/interval_coverage.py [SEEDS] [WORD ...]

It fails unless each case covers or is refused at least 88% of the time, and never warns. An
ordinary case must also never be refused, and its mean over the seeds must meet the exact value
within 4 standard errors. Words choose the cases whose names hold one of them. The default of 200
seeds takes about four hours.
"""

import functools
import itertools
import logging
import sys
import warnings
from pathlib import Path

import distributed
import numpy as np

import fastpurity as fp

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
import exact_answers as exact

ORDINARY, AWKWARD, UNPROMISED = "ordinary", "awkward", "unpromised"


def mean(function, law, total, method, seed):
    found = fp.estimate(function, fp.Sampler(**law, rng=seed), total, method=method)
    return found.mean, *found.interval()


def share(score, law, bound, seed):
    found = fp.rare_share(score, fp.Sampler(**law, rng=seed), **bound)
    return found.share, *found.interval()


def gaussian(rho, rng, size=1.0):
    return rho[:, 0, 0].real + size * np.random.default_rng(rng).normal(size=len(rho))


def clicks(rho, rng):
    return np.random.default_rng(rng).random(len(rho)) < rho[:, 0, 0].real


def one_for_the_batch(rho, rng):
    return rho[:, 0, 0].real + 0.3 * np.random.default_rng(rng).normal()


NOISES = {
    "strong": gaussian,
    "weak": functools.partial(gaussian, size=0.05),
    "weaker": functools.partial(gaussian, size=0.02),
    "faint": functools.partial(gaussian, size=0.005),
    "clicks": clicks,
}
#: What each source of noise binds to `rng`, for a seed.
SOURCES = {
    "rng": lambda seed: {},
    "own generator": lambda seed: {"rng": np.random.default_rng(seed)},
    "fixed seed": lambda seed: {"rng": seed},
}


@functools.cache
def client():
    """Two worker processes, which last until the script ends."""
    private = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with warnings.catch_warnings(action="ignore"):  # Dask's own port may be in use.
        return distributed.Client(n_workers=2, threads_per_worker=1, **private)


def noisy_mean(noise, source, total, where, seed):
    function = functools.partial(noise, **SOURCES[source](10**6 + seed))
    options = {"client": client()} if where == "cluster" else {"method": where}
    found = fp.estimate(function, fp.Sampler(4, 0.8, rng=seed), total, **options)
    return found.mean, *found.interval()


def noisy_cases():
    settings = [("random", total) for total in (100, 1000, 10**4, 10**6)]
    for (where, total), source, name in itertools.product(
        [*settings, ("sobol", 4096), ("cluster", 10**4)], SOURCES, NOISES
    ):
        is_fresh = source == "rng" or (source == "own generator" and where != "cluster")
        run = functools.partial(noisy_mean, NOISES[name], source, total, where)
        label = f"noise, {where}, {source}, {name}, {total}"
        yield label, ORDINARY if is_fresh else AWKWARD, run, 0.25
    for where, total in settings:
        run = functools.partial(noisy_mean, one_for_the_batch, "rng", total, where)
        yield f"noise, {where}, rng, one for the batch, {total}", ORDINARY, run, 0.25


def cases():
    """A name, a kind, a function of the seed, and the exact value."""
    yield from noisy_cases()
    awkward = exact.AWKWARD_MEANS | exact.RARELY_POSITIVE_MEANS
    means = {ORDINARY: exact.MEANS, AWKWARD: awkward, UNPROMISED: exact.SINGULAR_MEANS}
    for kind, table in means.items():
        for name, (function, law, value) in table.items():
            for method in "sobol", "random":
                for total in 2**10, 2**12, 2**16:
                    run = functools.partial(mean, function, law, total, method)
                    yield f"{method}, {name}, {total}", kind, run, value
    shares = ("rare", ORDINARY, exact.SHARES), ("rare", AWKWARD, exact.AWKWARD_SHARES)
    for group, kind, table in *shares, ("two-sided", AWKWARD, exact.TWO_SIDED_SHARES):
        for name, (score, law, bound, value) in table.items():
            yield f"{group}, {name}", kind, functools.partial(share, score, law, bound), value


def holds(name, kind, run, value, seeds):
    rows = []
    with warnings.catch_warnings(record=True, action="always") as warned:
        for seed in range(seeds):
            try:
                rows.append(run(seed))
            except (RuntimeError, ValueError):
                rows.append([np.nan] * 3)
    values, low, high = np.transpose(rows)
    covered, refused = (low <= value) & (value <= high), np.isnan(values)
    ratios = values[~refused] / value if np.sum(~refused) > 1 else np.full(2, np.nan)
    error = ratios.std(ddof=1) / len(ratios) ** 0.5
    is_honest = np.mean(covered | refused) >= 0.88 and not warned
    is_sound = not refused.any() and abs(ratios.mean() - 1) <= 4 * error
    verdict = {ORDINARY: is_honest and is_sound, AWKWARD: is_honest, UNPROMISED: True}[kind]
    print(
        f"{name:50} {kind:10} covered {covered.mean():6.1%}, refused {refused.mean():6.1%}, "
        f"{len(warned)} warnings, mean / exact {ratios.mean():.6f} ± {error:.1e}"
        + ", FAILED"
        * (not verdict),
        flush=True,
    )
    return verdict


def main(seeds="200", *words):
    chosen = [case for case in cases() if not words or any(word in case[0] for word in words)]
    verdicts = [holds(*case, int(seeds)) for case in chosen]
    return not (verdicts and all(verdicts))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
