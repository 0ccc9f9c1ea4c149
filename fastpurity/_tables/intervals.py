"""The inverse CDF of the purity within a band, as a table, however rare the band is."""

import functools
import sys

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._tables import piecewise
from fastpurity._tables.tabulated_purity import TabulatedPurity

_TOLERANCE = 2e-11  # in the uniform variable
_UNIFORM_ODDS = (2.0**-54, 2.0**54)
# Where tails are only absolutely accurate, the band's CDF is within this.
_LEAST_ACCURACY = 1e-5


def is_within_reach(law: TabulatedPurity, low: float, high: float) -> bool:
    """False if the band is too rare for a law whose tails are only absolutely accurate."""
    if not law.known_tail:
        return True
    ends = law.logit(*law.point_at_purity(np.array([low, high])))
    return bool(np.diff(np.exp(-np.logaddexp(0, -ends)))[0] >= law.known_tail / _LEAST_ACCURACY)


@functools.lru_cache(maxsize=32)
def interval_table(law: TabulatedPurity, low: float, high: float) -> Floats:
    """The odds of the purity as a function of u / (1 - u), for a uniform u, as a packed table.

    At u the law's cdf is (1 - u) cdf(low) + u cdf(high), and likewise its sf. Both are sums of
    positive terms, and only their ratio is needed, so nothing cancels or underflows.
    """
    ends = law.logit(*law.point_at_purity(np.array([low, high])))
    log_cdf, log_sf = -np.logaddexp(0, -ends), -np.logaddexp(0, ends)
    cdf_ratio, sf_ratio = np.exp(log_cdf[0] - log_cdf[1]), np.exp(log_sf[1] - log_sf[0])
    steepest = max(law.tables.centre_power, law.tables.corner_power)

    def logit_at(keys: Floats) -> Floats:
        result: Floats = log_cdf[1] - log_sf[0] + np.log((keys + cdf_ratio) / (1 + keys * sf_ratio))
        return result

    def odds_at(keys: Floats) -> Floats:
        radius, gap = law.point_at_logit(logit_at(keys))
        return radius * radius / gap

    def misfit(keys: Floats, fitted: Floats) -> Floats:
        target = logit_at(keys)
        slope = (1 + keys) * (
            (1 - cdf_ratio) / (keys + cdf_ratio) + (1 - sf_ratio) / (1 + keys * sf_ratio)
        )
        rounding = 16 * sys.float_info.epsilon * (np.abs(target) + steepest)
        error = np.abs(law.logit(*law.point_at_odds(fitted.clip(0))) - target)
        result: Floats = error / (np.minimum(_TOLERANCE * slope, 1e-6) + rounding)
        return result

    return piecewise.pack([piecewise.fit(odds_at, misfit, *_UNIFORM_ODDS)])
