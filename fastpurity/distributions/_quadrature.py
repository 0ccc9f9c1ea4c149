"""The integral behind `Distribution.expect`: a mean over the standard logistic distribution.

For any continuous distribution, the logit t = log(cdf / sf) of a draw is a logistic variate. Its
density is σ(t) σ(-t), where σ(t) = 1 / (1 + exp(-t)). So one set of breakpoints in t serves every
distribution, however narrow it is.
"""

import itertools
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpurity._checks.lazy import imported
from fastpurity._checks.types import Floats

# The breakpoints, as offsets from the most probable t of the range. exp(-700) is near underflow.
_BREAKS = np.array([-700, -150, -30, -12, -5, -2, 0, 2, 5, 12, 30, 150, 700])
_TIGHT = {"epsrel": 1e-12, "limit": 200}
# The absolute errors that are accepted. For a function below `_SMALL` they shrink with it.
_PART_ERROR, _TOTAL_ERROR, _SMALL = 1e-13, 1e-11, 1e-3
_ROUNDING = 1e-20  # A smaller function is not the rounding error of numbers near 1.
_MAX_ERROR = 1e-9  # The relative error that is accepted, unless the caller's options allow more.
_GRIDS = 6  # The number of sets of breakpoints to try before giving up.


def logistic_mean(
    function: Callable[[float], float],
    low: float,
    high: float,
    log_mass: float,
    kinks: Floats,
    options: dict[str, Any],
) -> float:
    """The mean of `function(t)` for a logistic variate t, given that low < t < high.

    `log_mass` is the log of that range's probability, and `kinks` are values of t at which the
    function is not smooth. `options` go to `scipy.integrate.quad`. It can step over a jump and see
    no error, so the integral is repeated with shifted breakpoints until two results agree.
    """
    integrate, log_expit = imported("scipy.integrate"), imported("scipy.special").log_expit

    def integrand(t: float) -> float:
        weight = math.exp(log_expit(t) + log_expit(-t) - log_mass)
        return weight and weight * function(t)  # Skip the call where the weight underflows.

    def integrals(offsets: Floats, scale: float) -> Floats:
        """A row for each interval between the breakpoints, with its integral and its error."""
        breaks = np.clip(np.clip(0, low, high) + offsets, low, high)
        ends = np.unique(np.append(breaks, kinks[(kinks > breaks[0]) & (kinks < breaks[-1])]))
        pairs, given = itertools.pairwise(ends), _TIGHT | {"epsabs": _PART_ERROR * scale} | options
        with warnings.catch_warnings(action="ignore", category=integrate.IntegrationWarning):
            return np.array([integrate.quad(integrand, a, b, **given)[:2] for a, b in pairs])

    totals, least, scale = list[float](), math.inf, 1.0
    for shift in range(_GRIDS):
        offsets = _BREAKS * (1 + 0.01 * shift) + 0.61 * shift**0.5 * (abs(_BREAKS) < 700)
        parts, errors = integrals(offsets, scale).T
        if not shift and 0 < (size := np.abs(parts).sum()) < _SMALL:
            parts, errors = integrals(offsets, scale := size / _SMALL).T
        total, size = float(parts.sum()), np.abs(parts).sum()
        if not math.isfinite(total):  # The function itself gave NaN or infinity.
            return total
        asked = max(options.get("epsabs", 0), options.get("epsrel", 0) * size) * len(parts)
        for earlier in totals:
            error = max(abs(total - earlier), errors.sum())
            if error <= max(_MAX_ERROR * size, asked, _TOTAL_ERROR * scale):
                return earlier
            least = min(least, error)
        totals.append(total)
    if least <= _TOTAL_ERROR and size > _ROUNDING:  # It may be a difference of numbers near 1.
        return totals[0]
    raise RuntimeError(
        f"the integral did not converge: it has an error of {least:.1g}, against a magnitude of "
        f"{size:.3g}; if func is discontinuous, use lb and ub to integrate each side of the jump "
        "separately, or accept a larger error, as in epsrel=1e-4"
    )
