"""Tables of the inverse CDF of the purity within a purity interval, however improbable it is."""

import functools
import sys

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._tables import piecewise
from fastpurity._tables.tabulated_purity import TabulatedPurity

_TOLERANCE = 2e-11  # The error allowed in the uniform variable u.
_UNIFORM_ODDS = (2.0**-54, 2.0**54)  # This range holds u / (1 - u) for every uniform variate.
# The error allowed in the CDF within an interval, if the tails are only absolutely accurate.
_MAX_CDF_ERROR = 1e-5


def is_within_reach(purity: TabulatedPurity, low: float, high: float) -> bool:
    """Whether the interval is probable enough for its CDF to be accurate.

    The error of that CDF is at most about known_tail / (cdf(high) - cdf(low)).
    """
    if not purity.known_tail:
        return True
    ends = purity.logit(*purity.point_at_purity(np.array([low, high])))
    return bool(np.diff(np.exp(-np.logaddexp(0, -ends)))[0] >= purity.known_tail / _MAX_CDF_ERROR)


@functools.lru_cache(maxsize=32)
def interval_table(purity: TabulatedPurity, low: float, high: float) -> Floats:
    """A packed table of the odds of the purity at the quantile u, against x = u / (1 - u).

    At that quantile of the interval, the unconstrained distribution has
    cdf = (1 - u) cdf(low) + u cdf(high), and likewise sf. So its logit is

        L = log(cdf / sf) = log(cdf(high) / sf(low)) + log((x + c) / (1 + x s))

    with c = cdf(low) / cdf(high) and s = sf(high) / sf(low). Nothing here cancels or underflows.
    """
    ends = purity.logit(*purity.point_at_purity(np.array([low, high])))
    # cdf = 1 / (1 + exp(-L)), and sf = 1 / (1 + exp(L)).
    log_cdf, log_sf = -np.logaddexp(0, -ends), -np.logaddexp(0, ends)
    cdf_ratio, sf_ratio = np.exp(log_cdf[0] - log_cdf[1]), np.exp(log_sf[1] - log_sf[0])
    steepest = max(purity.tables.centre_power, purity.tables.corner_power)

    def logit_at(x: Floats) -> Floats:
        result: Floats = log_cdf[1] - log_sf[0] + np.log((x + cdf_ratio) / (1 + x * sf_ratio))
        return result

    def odds_at(x: Floats) -> Floats:
        radius, gap = purity.point_at_logit(logit_at(x))
        return radius * radius / gap

    def misfit(x: Floats, fitted: Floats) -> Floats:
        target = logit_at(x)
        # `slope` is dL/du, which turns the tolerance in u into one in L.
        slope = (1 + x) * ((1 - cdf_ratio) / (x + cdf_ratio) + (1 - sf_ratio) / (1 + x * sf_ratio))
        # L is itself rounded, and the rounding of the odds moves it by about `steepest` epsilons.
        rounding = 16 * sys.float_info.epsilon * (np.abs(target) + steepest)
        error = np.abs(purity.logit(*purity.point_at_odds(fitted.clip(0))) - target)
        result: Floats = error / (np.minimum(_TOLERANCE * slope, 1e-6) + rounding)
        return result

    return piecewise.pack([piecewise.fit(odds_at, misfit, *_UNIFORM_ODDS)])
