"""The class `Estimate`, and its construction from summaries."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpurity._checks import arguments, notices
from fastpurity._checks.equality import same_fields
from fastpurity._checks.lazy import imported
from fastpurity._checks.types import Floats, Integers, Values
from fastpurity._functions.positions import f_limit
from fastpurity.estimation._summaries import Summary
from fastpurity_kernels.measures.summaries import ARGMAX, ARGMIN, BATCHES, FIRST_BIN

# A mean rests on a few outliers if one value is over 4 standard deviations from it, and contributes
# more than 1/20 of the variance.
_OUTLIER_DEVIATIONS, _FEW_OUTLIERS = 4, 20
# Scramblings can agree by chance on how many points fall on each side of a jump. So the error is at
# least what it would be if three of them were each off by one point: √3 jump / count. A 95%
# interval then covers 95% or more.
_UNSEEN_JUMPS = math.sqrt(3)


@dataclass(frozen=True)
class Estimate:
    """A Monte Carlo estimate of a function's mean, with other statistics of its values.

    If any value is NaN, so are `mean`, `stderr`, `min` and `max`.

    Attributes
    ----------
    mean, stderr : float or ndarray
        The sample mean and its standard error. These, `min`, `max`, `argmin` and `argmax` have the
        shape of the function's value for one state. If a function's noise is shared by the states
        of a batch, `stderr` comes from the scatter of the batches' means.
    min, max : float or ndarray
        The minimum and the maximum of the sampled values.
    argmin, argmax : int or ndarray
        The indices of the first states that gave `min` and `max`, so ``sampler[argmin]`` draws such
        a state again. With ``method="sobol"`` they are -1, since those states have no index.
    count : int
        The number of states in the estimate, which with `where` is the number that met the
        condition. If it is 0, the mean is NaN, and `argmin` and `argmax` are -1. In a `Sweep` it is
        an array with an entry for each purity.
    histogram : ndarray or None
        The number of values in each bin, along the last axis, or None if no `bins` were given.
    bin_edges : ndarray of shape ``(bins + 1,)`` or None
        The edges of the bins, or None if no `bins` were given. In a `Sweep` all purities have the
        same edges, so this array stays 1-D.
    is_share : bool
        Whether the values were booleans, so that `mean` is a probability. An estimated probability
        of 0 or 1 has a `stderr` of 0, so quote the confidence interval from `interval` instead.
    share : Estimate or None
        The estimated probability that a state meets the condition `where`, or None if there was no
        condition.
    scramblings : int or None
        With ``method="sobol"``, the number of independent scramblings of the Sobol points, and
        otherwise None. `stderr` is computed from their means, but is at least the error that a
        discontinuity of the function could hide between the points.
    ceiling : float or ndarray
        If a built-in measure such as the negativity gave only zeros, the largest value that it can
        take, from which `interval` finds its upper limit. Otherwise it is 0.
    """

    mean: Values
    stderr: Values
    min: Values
    max: Values
    argmin: Integers | np.int64
    argmax: Integers | np.int64
    count: int | Integers
    histogram: Integers | None = field(default=None, repr=False)
    is_share: bool = field(default=False, repr=False)
    share: Estimate | None = field(default=None, repr=False)
    scramblings: int | Integers | None = field(default=None, repr=False)
    bin_edges: Floats | None = field(default=None, repr=False)
    ceiling: Values | float = field(default=0.0, repr=False)

    __eq__ = same_fields

    def interval(self, confidence: float = 0.95) -> tuple[Values, Values]:
        """Return a confidence interval for the mean.

        This is the Wilson score interval for a probability (boolean values), and otherwise
        Student's t interval. For a probability estimated with Sobol points, it is the smallest
        interval that contains both.

        If a few outliers dominate the variance, as for a function that is rarely nonzero, Student's
        interval is widened on their side in the same way as Wilson's. If a built-in measure such as
        the negativity gave only zeros, the upper limit is `ceiling` times Wilson's upper limit for
        the probability of a nonzero value. If your own function gave only one number, its range is
        unknown, and the interval has zero width.

        Parameters
        ----------
        confidence : float
            The confidence level, strictly between 0 and 1.

        Returns
        -------
        low, high : float or ndarray
            The limits of the interval, with the shape of `mean`.
        """
        special = imported("scipy.special")
        mean, tail = self.mean, (1 - arguments.confidence(confidence)) / 2

        def shaped(count: Any) -> Floats:
            known = np.where(count, count, np.nan)
            return known.reshape(known.shape + (1,) * (np.ndim(mean) - known.ndim))

        independent = self.count if self.scramblings is None else self.scramblings
        quantile = -special.stdtrit(shaped(independent) - 1, tail)
        count = shaped(self.count)
        weight = special.ndtri(tail) ** 2 / count
        limits = self._probability_limits if self.is_share else self._mean_limits
        with np.errstate(invalid="ignore", divide="ignore"):
            return limits(quantile, weight, count)

    def _probability_limits(
        self, quantile: Floats, weight: Floats, count: Floats
    ) -> tuple[Any, Any]:
        """Wilson's limits (p + c/2 ± √(c (p (1 - p) + c/4))) / (1 + c), for c = z² / count.

        `weight` is c, and `quantile` is Student's t, which only Sobol points need.
        """
        mean = self.mean
        if self.scramblings is None:
            # Noise that a batch shares raises `stderr`, as if the count were smaller by a factor.
            factor = self.stderr**2 * (count - 1) / (mean * (1 - mean))
            weight = weight * np.where(factor > 1.001, factor, 1)
        # The limits' product is p² / (1 + c), which gives the lower one without cancellation.
        outer = mean + weight / 2 + np.sqrt(weight * (mean * (1 - mean) + weight / 4))
        low = np.minimum(mean * mean / outer, mean)
        high = np.where(mean >= 1, 1.0, np.minimum(outer / (1 + weight), 1))[()]
        if self.scramblings is None:
            return low, high
        half = quantile * self.stderr
        return np.clip(mean - half, 0, low), np.clip(mean + half, high, 1)

    def _mean_limits(self, quantile: Floats, weight: Floats, count: Floats) -> tuple[Any, Any]:
        """Student's limits mean ± t s, for the `quantile` t and the standard error s.

        On a side where outliers dominate, t s becomes Wilson's w + √(t² s² + w²). Here w is
        t² reach / (2 count), and the reach is the distance from the mean to the furthest value.
        """
        reaches = np.array([self.mean - self.min, self.max - self.mean])
        if self.scramblings is None:
            deviations = np.maximum(_OUTLIER_DEVIATIONS * count**0.5, count / _FEW_OUTLIERS**0.5)
            outlying = self.stderr * deviations
        else:  # Here `stderr` does not measure the values' spread, so compare the two reaches.
            outlying = reaches[::-1] * np.maximum(_OUTLIER_DEVIATIONS**2, count / _FEW_OUTLIERS)
        shifts = np.where(reaches > outlying, quantile**2 * reaches / (2 * count), 0)
        below, above = shifts + np.hypot(quantile * self.stderr, shifts)
        if np.any(self.ceiling):  # Wilson's upper limit for p = 0 is c / (1 + c), for c = `weight`.
            only_zeros = np.asarray(self.ceiling) > 0
            below = np.where(only_zeros, 0, below)
            above = np.where(only_zeros, self.ceiling * weight / (1 + weight), above)
        return self.mean - below, self.mean + above


def _shared_noise_factor(summary: Summary) -> Values:
    """The factor by which noise that a whole batch shares raises the variance of the mean, or 1.

    This is the F statistic of an analysis of variance by batch, if it is significant. Using it is
    the method of batch means. A few outliers in one batch are no evidence.
    """
    _, unit, _, squares, between, lowest, highest = summary.moments
    if not 1 < (batches := int(summary.counts[BATCHES].max(initial=0))) < summary.size:
        return np.float64(1)
    with np.errstate(all="ignore"):
        factor = (between / (batches - 1)) / (squares / (summary.size - 1))
        mean = summary.mean.ravel()
        reach = np.maximum(highest - mean, mean - lowest) / unit
        is_shared = factor > f_limit(batches - 1, len(factor))
        is_shared &= _FEW_OUTLIERS * reach**2 < squares
    return np.where(is_shared, factor, 1).reshape(summary.shape)


def estimate_of(summary: Summary, may_share_noise: bool = False) -> Estimate:
    moments, counts, shape, is_share = summary
    count = summary.size
    _, unit, _, squares, _, lowest, highest = moments.reshape(len(moments), *shape)
    argmin, argmax = counts[[ARGMIN, ARGMAX]].reshape(2, *shape)
    # s² = Σ (x - mean)² / (count (count - 1))
    stderr = unit * np.sqrt(squares / float(count * (count - 1) or np.nan))
    if may_share_noise:
        stderr = stderr * np.sqrt(_shared_noise_factor(summary))
    bins = counts[FIRST_BIN:]
    histogram = bins.T.reshape(*shape, len(bins)).copy() if len(bins) else None
    mean = summary.mean[()]
    return Estimate(mean, stderr, lowest, highest, argmin, argmax, count, histogram, is_share)


def of_scramblings(values: Estimate, means: Estimate, jumps: Estimate) -> Estimate:
    """A Sobol estimate. `means` and `jumps` summarise each scrambling's mean and largest jump."""
    nowhere = np.full_like(values.argmin, -1)[()]
    stderr = np.maximum(means.stderr, _UNSEEN_JUMPS * jumps.max / values.count)
    return dataclasses.replace(
        values, stderr=stderr, argmin=nowhere, argmax=nowhere, scramblings=means.count
    )


def estimate_of_nothing(edges: Floats) -> Estimate:
    nan, nowhere = np.float64(np.nan), np.int64(-1)
    histogram = np.zeros(len(edges) - 1, np.int64) if len(edges) else None
    return Estimate(nan, nan, nan, nan, nowhere, nowhere, 0, histogram)


def warn_of_missed_values(found: Mapping[Any, Estimate]) -> None:
    for name, each in found.items():
        if each.histogram is not None:
            values = int(np.sum(each.count)) * (np.size(each.mean) // np.size(each.count))
            if missed := values - int(each.histogram.sum()):
                extremes = np.ravel([each.min, each.max])
                lowest, highest = np.fmin.reduce(extremes), np.fmax.reduce(extremes)
                notices.warn(
                    f"the bins of {name} miss {missed} of its {values} values, which range from "
                    f"{lowest:.9g} to {highest:.9g}; widen the bins to count them all"
                )
