"""How often the 95% intervals of Sobol points and of rare shares cover exact values.

    python tests/slow/interval_coverage.py [SEEDS]

It fails unless each covers at least 90% of the time, and each mean over the seeds meets its exact
value within 4 standard errors. The default of 200 seeds takes about half an hour of a core.
"""

import sys
from pathlib import Path

import numpy as np

import fastpurity as fp

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from exact_answers import MEANS, SHARES


def holds(name, values, intervals, exact):
    low, high = np.transpose(intervals)
    covered, ratios = np.mean((low <= exact) & (exact <= high)), np.divide(values, exact)
    error = ratios.std(ddof=1) / len(ratios) ** 0.5
    print(
        f"{name:32} exact {exact:.3e}, covered {covered:.1%}, mean / exact {ratios.mean():.6f} "
        f"± {error:.1e}, scatter {ratios.std():.1e}",
        flush=True,
    )
    return covered >= 0.9 and abs(ratios.mean() - 1) < 4 * error


def main(seeds=200):
    verdicts = []
    for name, (function, law, exact) in MEANS.items():
        for total in 2**10, 2**16:
            samplers = (fp.Sampler(**law, rng=seed) for seed in range(seeds))
            found = [fp.estimate(function, each, total, method="sobol") for each in samplers]
            means, intervals = [each.mean for each in found], [each.interval() for each in found]
            verdicts.append(holds(f"Sobol, {name}, {total}", means, intervals, exact))
    for name, (score, law, bound, exact) in SHARES.items():
        found = [fp.rare_share(score, fp.Sampler(**law, rng=s), **bound) for s in range(seeds)]
        shares, intervals = [each.share for each in found], [each.interval() for each in found]
        verdicts.append(holds(f"rare, {name}", shares, intervals, exact))
    return not all(verdicts)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
