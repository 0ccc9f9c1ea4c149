"""How often 95% intervals cover exact values: of random and Sobol points, and of rare shares.

    python tests/slow/interval_coverage.py [SEEDS] [WORD ...]

It fails unless each case covers or warns at least 90% of the time. An ordinary case must also never
warn, and its mean over the seeds must meet the exact value within 4 standard errors. Words choose
the cases whose names hold one of them. The default of 200 seeds takes over an hour.
"""

import functools
import sys
import warnings
from pathlib import Path

import numpy as np

import fastpurity as fp

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from exact_answers import AWKWARD_MEANS, AWKWARD_SHARES, MEANS, SHARES, SINGULAR_MEANS

ORDINARY, AWKWARD, UNPROMISED = "ordinary", "awkward", "unpromised"
# Runs that disagree are repeated hundreds of times, so these cases get a quarter of the seeds.
SLOW = "a lost side", "a lost half", "both tails of the purity"


def mean(function, law, total, method, seed):
    found = fp.estimate(function, fp.Sampler(**law, rng=seed), total, method=method)
    return found.mean, *found.interval()


def share(score, law, bound, seed):
    found = fp.rare_share(score, fp.Sampler(**law, rng=seed), **bound)
    return found.share, *found.interval()


def cases():
    """A name, a kind, a function of the seed, and the exact value."""
    means = {ORDINARY: MEANS, AWKWARD: AWKWARD_MEANS, UNPROMISED: SINGULAR_MEANS}
    for kind, table in means.items():
        for name, (function, law, exact) in table.items():
            for method in "sobol", "random":
                for total in 2**10, 2**12, 2**16:
                    run = functools.partial(mean, function, law, total, method)
                    yield f"{method}, {name}, {total}", kind, run, exact
    for kind, table in {ORDINARY: SHARES, AWKWARD: AWKWARD_SHARES}.items():
        for name, (score, law, bound, exact) in table.items():
            yield f"rare, {name}", kind, functools.partial(share, score, law, bound), exact


def holds(name, kind, run, exact, seeds):
    rows = []
    for seed in range(seeds // 4 if name.endswith(SLOW) else seeds):
        with warnings.catch_warnings(record=True, action="always") as caught:
            rows.append((*run(seed), len(caught)))
    values, low, high, warned = np.transpose(rows)
    covered, warned, ratios = (low <= exact) & (exact <= high), warned > 0, values / exact
    error = ratios.std(ddof=1) / len(ratios) ** 0.5
    is_honest = np.mean(covered | warned) >= 0.9
    is_sound = not warned.any() and abs(ratios.mean() - 1) <= 4 * error
    verdict = {ORDINARY: is_honest and is_sound, AWKWARD: is_honest, UNPROMISED: True}[kind]
    print(
        f"{name:42} {kind:10} covered {covered.mean():6.1%}, warned {warned.mean():6.1%}, either "
        f"{np.mean(covered | warned):6.1%}, mean / exact {ratios.mean():.6f} ± {error:.1e}"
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
