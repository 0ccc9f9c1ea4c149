"""An `Estimate`, and how summaries become one."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastpurity._checks import arguments, notices
from fastpurity._checks.equality import same_fields
from fastpurity._checks.lazy import imported
from fastpurity._checks.types import Floats, Values
from fastpurity.estimation._summaries import Summary
from fastpurity_kernels.measures.summaries import ARGMAX, ARGMIN, FIRST_BIN

# A mean rests on a few outliers if one value is over 4 standard deviations from it, and contributes
# more than 1/20 of the variance.
_OUTLIER_DEVIATIONS, _FEW_OUTLIERS = 4, 20
# Scramblings can agree by chance on how many points fall on each side of a jump. So the error is at
# least what it would be if three of them were each off by one point: √3 jump / count. A 95%
# interval then covers 95% or more.
_UNSEEN_JUMPS = math.sqrt(3)


@dataclass(frozen=True)
class Estimate:
    """A summary of a function's values. A NaN among them shows in every field but the counts.

    Attributes
    ----------
    mean, stderr : float or ndarray
        The mean, and its standard error. Like the next four, they have the shape of one value.
    min, max : float or ndarray
        The extremes.
    argmin, argmax : int or ndarray
        ``sampler[argmin]`` is the first state that gave `min`. With Sobol points they are -1, since
        those states have no index.
    count : int
        The number of states that met the condition, or of all. With none, the mean is NaN, and
        `argmin` and `argmax` are -1. In a `Sweep` it is an array, with an entry for each purity.
    histogram : ndarray or None
        If `bins` were given: the count in each, along a last axis.
    bin_edges : ndarray or None
        If `bins` were given: their edges, one more than the bins. In a `Sweep` this is one row too.
    is_share : bool
        Whether the values were booleans. A share of 0 or 1 has a `stderr` of 0, so quote its
        `interval`.
    share : Estimate or None
        If `where` was given: the share of all states that met it.
    scramblings : int or None
        With Sobol points: the number of independent sets, whose means give `stderr`. That error
        is at least what a jump of the function could hide between the points.
    """

    mean: Values
    stderr: Values
    min: Values
    max: Values
    argmin: NDArray[np.int64] | np.int64
    argmax: NDArray[np.int64] | np.int64
    count: int | NDArray[np.int64]
    histogram: NDArray[np.int64] | None = field(default=None, repr=False)
    is_share: bool = field(default=False, repr=False)
    share: Estimate | None = field(default=None, repr=False)
    scramblings: int | NDArray[np.int64] | None = field(default=None, repr=False)
    bin_edges: Floats | None = field(default=None, repr=False)

    __eq__ = same_fields

    def interval(self, confidence: float = 0.95) -> tuple[Values, Values]:
        """A confidence interval for the mean: Wilson's for a share, and otherwise Student's.

        For a share from Sobol points it covers both. If a few outliers make up the variance, as
        for a function that is seldom other than 0, it is widened on their side as Wilson's is. If
        all values are equal it has no width, although rare states may give other values.

        Parameters
        ----------
        confidence : float
            Between 0 and 1.

        Returns
        -------
        low, high : float or ndarray
        """
        special = imported("scipy.special")
        mean, tail = self.mean, (1 - arguments.confidence(confidence)) / 2

        def shaped(count: Any) -> Floats:
            known = np.where(count, count, np.nan)
            return known.reshape(known.shape + (1,) * (np.ndim(mean) - known.ndim))

        independent = self.count if self.scramblings is None else self.scramblings
        quantile = -special.stdtrit(shaped(independent) - 1, tail)
        half = quantile * self.stderr
        if not self.is_share and self.scramblings is None:
            given = self.stderr, quantile, shaped(self.count)
            with np.errstate(invalid="ignore"):
                below, above = mean - self.min, self.max - mean
                return mean - _half_width(below, *given), mean + _half_width(above, *given)
        if not self.is_share:
            return mean - half, mean + half
        # Wilson's limits are (p + c/2 ± √(c (p (1 - p) + c/4))) / (1 + c), with c = z² / count.
        # Their product is p² / (1 + c), which gives the lower one without cancellation.
        weight = special.ndtri(tail) ** 2 / shaped(self.count)
        outer = mean + weight / 2 + np.sqrt(weight * (mean * (1 - mean) + weight / 4))
        low = np.minimum(mean * mean / outer, mean)
        high = np.where(mean >= 1, 1.0, np.minimum(outer / (1 + weight), 1))[()]
        if self.scramblings is None:
            return low, high
        return np.clip(mean - half, 0, low), np.clip(mean + half, high, 1)


def _half_width(reach: Values, stderr: Values, quantile: Floats, count: Floats) -> Any:
    """The width of an interval on the side where the furthest value is `reach` from the mean.

    It is Student's t s, for the quantile t and the standard error s. If outliers dominate it is
    Wilson's w + √(t² s² + w²), with w = t² reach / (2 count).
    """
    outlying = stderr * np.maximum(_OUTLIER_DEVIATIONS * count**0.5, count / _FEW_OUTLIERS**0.5)
    shift = np.where(reach > outlying, quantile**2 * reach / (2 * count), 0)
    return shift + np.hypot(quantile * stderr, shift)


def estimate_of(summary: Summary) -> Estimate:
    moments, counts, shape, is_share = summary
    count = summary.size
    _, _, squares, lowest, highest = moments.reshape(len(moments), *shape)
    argmin, argmax = counts[[ARGMIN, ARGMAX]].reshape(2, *shape)
    # s² = Σ (x - mean)² / (count (count - 1))
    stderr = np.sqrt(squares / float(count * (count - 1) or np.nan))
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
                    f"the bins of {name} miss {missed} of its {values} values, which run from "
                    f"{lowest:.9g} to {highest:.9g}"
                )


def warn_of_rounded_bins(name: Any, found: Estimate, dtype: np.dtype[Any]) -> None:
    """Warn if a function that is constant but for rounding error falls into two bins."""
    if found.histogram is None or found.bin_edges is None or not found.count:
        return
    is_used, eps = found.histogram > 0, np.finfo(dtype).eps
    with np.errstate(invalid="ignore"):
        # The function's scale is not known. Its values suggest one, and so does a bin's width.
        width = np.where(is_used, np.diff(found.bin_edges), np.inf).min(axis=-1)
        rounding = 100 * eps * np.maximum(np.abs(found.max), 100 * np.nan_to_num(width, posinf=0))
        is_constant = found.max - found.min < rounding
    if np.any(is_constant & (is_used.sum(axis=-1) > 1)):
        notices.warn(
            f"the values of {name} are equal but for rounding error, which decides on which side "
            "of a bin's edge they fall; move that edge"
        )
