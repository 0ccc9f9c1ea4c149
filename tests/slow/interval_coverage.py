"""How often 95% intervals cover exact values: of random and Sobol points, and of rare shares.

    python tests/slow/interval_coverage.py [SEEDS] [WORD ...]

It fails unless each case covers or is refused at least 88% of the time, and never warns. An
ordinary case must also never be refused, and its mean over the seeds must meet the exact value
within 4 standard errors. Words choose the cases whose names hold one of them. The default of 200
seeds takes about two hours.
"""

import functools
import sys
import warnings
from pathlib import Path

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


def cases():
    """A name, a kind, a function of the seed, and the exact value."""
    means = {ORDINARY: exact.MEANS, AWKWARD: exact.AWKWARD_MEANS, UNPROMISED: exact.SINGULAR_MEANS}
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
