"""Means over a logistic variate, which is what the logit of any continuous law is."""

import itertools
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpurity._checks import notices
from fastpurity._checks.types import Floats

_BREAKS = np.array([-700, -150, -30, -12, -5, -2, 0, 2, 5, 12, 30, 150, 700])
_TIGHT = {"epsabs": 1e-13, "epsrel": 1e-12, "limit": 200}
_DOUBTFUL = 1e-9


def logistic_mean(
    function: Callable[[float], float],
    low: float,
    high: float,
    log_mass: float,
    kinks: Floats,
    options: dict[str, Any],
) -> float:
    """Between two logits, which hold that mass. `options` go to `scipy.integrate.quad`.

    `quad` can step over a jump and see no error, so a second partition checks the first.
    """
    from scipy.integrate import IntegrationWarning, quad
    from scipy.special import log_expit

    def integrand(t: float) -> float:
        weight = math.exp(log_expit(t) + log_expit(-t) - log_mass)
        return weight and weight * function(t)

    def pieces(offsets: Floats) -> Floats:
        breaks = np.clip(np.clip(0, low, high) + offsets, low, high)
        ends = np.unique(np.append(breaks, kinks[(kinks > breaks[0]) & (kinks < breaks[-1])]))
        pairs = itertools.pairwise(ends)
        return np.array([quad(integrand, a, b, **_TIGHT | options)[:2] for a, b in pairs])

    with warnings.catch_warnings(action="ignore", category=IntegrationWarning):
        first, second = pieces(_BREAKS), pieces(_BREAKS * 1.01 + 0.61 * (abs(_BREAKS) < 700))
    total, size = float(first[:, 0].sum()), np.abs(first[:, 0]).sum()
    error = max(abs(total - second[:, 0].sum()), first[:, 1].sum())
    asked = max(options.get("epsabs", 0), options.get("epsrel", 0) * size) * len(first)
    if not error <= max(_DOUBTFUL * size, asked, 1e-11):
        notices.warn(
            f"this integral may be off by {error:.1g} in {size:.3g}; if func jumps, integrate each "
            "side with lb and ub"
        )
    return total
