"""The density, the tails and the quantiles of a tabulated distribution of the purity.

A purity μ is given by its radius r = √(μ - 1/n) and its gap 1 - μ, so that both ends of its range
keep their digits. The tables are functions of the odds o = r² / gap.

Both tails come from the logit L = log(cdf / sf), where sf = 1 - cdf. An absolute error in L is a
relative error in each tail.
"""

import math
from typing import NamedTuple

from fastpurity_kernels.compiler.options import inlined, kernel
from fastpurity_kernels.simd.lane_types import Array
from fastpurity_kernels.tables.piecewise import Tables, inverse_at, panel_with, value_at


class PurityTables(NamedTuple):
    """A distribution of the purity. Beyond the tables' domain, each tail is a power of the odds."""

    log_density: Tables  # log g(o), where g is the probability density of log o
    logit: Tables  # L(o)
    centre_power: float  # cdf ∝ o^centre_power near the maximally mixed state
    corner_power: float  # sf ∝ o^-corner_power near the pure states
    span: float  # r² + gap = 1 - 1/n


@inlined
def _scaled_log(power: float, base: float) -> float:
    """log(base^power), which is 0 for a power of 0 even if the base is 0."""
    return 0.0 if power == 0.0 else power * math.log(base)


@kernel
def log_densities(
    tables: PurityTables, radii: Array, gaps: Array, radius_power: float, out: Array
) -> None:
    """Write log(r^radius_power p(μ)) to `out`, where p is the probability density of the purity.

    Where r or the gap is 0, the result is the limit.
    """
    low, high = tables.logit.domains[0, 0], tables.logit.domains[0, 1]
    for i in range(len(out)):
        radius, gap = radii[i], gaps[i]
        odds = radius * radius / gap
        power, end = 0.0, 1.0
        if odds < low:
            power, end = tables.centre_power, low
        elif odds > high:
            power, end = -tables.corner_power, high
        # p(μ) = g(o) d(log o)/dμ = g(o) span / (r² gap). Beyond an end of the table,
        # g(o) = g(end) (o / end)^power. The powers of r and of the gap are collected, so that
        # their logarithms cannot give ∞ - ∞.
        out[i] = (
            value_at(tables.log_density, 0, odds)
            + (math.log(tables.span) - _scaled_log(power, end))
            + _scaled_log(2 * power - 2 + radius_power, radius)
            - _scaled_log(power + 1, gap)
        )


@kernel
def logits(tables: PurityTables, radii: Array, gaps: Array, out: Array) -> None:
    """Write the logit L of each purity to `out`."""
    low, high = tables.logit.domains[0, 0], tables.logit.domains[0, 1]
    for i in range(len(out)):
        odds = radii[i] * radii[i] / gaps[i]
        out[i] = value_at(tables.logit, 0, odds)
        if not low <= odds <= high:
            # Beyond an end of the table, L(o) = L(end) + power log(o / end).
            power, end = (tables.centre_power, low) if odds < low else (tables.corner_power, high)
            out[i] += power * (2 * math.log(radii[i]) - math.log(gaps[i]) - math.log(end))


@kernel
def points(tables: PurityTables, targets: Array, radii: Array, gaps: Array) -> None:
    """Write the radius and the gap at which the logit takes each of `targets`: invert `logits`."""
    low, high = tables.logit.domains[0, 0], tables.logit.domains[0, 1]
    logit_low, logit_high = value_at(tables.logit, 0, low), value_at(tables.logit, 0, high)
    for i in range(len(targets)):
        # Beyond an end of the table, o = end exp((L - L(end)) / power).
        # In every case, gap = span / (1 + o) and r² = o gap.
        if targets[i] > logit_high:
            odds = high * math.exp((targets[i] - logit_high) / tables.corner_power)
            radii[i], gaps[i] = math.sqrt(tables.span / (1 + 1 / odds)), tables.span / (1 + odds)
        elif targets[i] >= logit_low:
            odds = inverse_at(tables.logit, targets[i], panel_with(tables.logit, targets[i], 0))
            gaps[i] = tables.span / (1 + odds)
            radii[i] = math.sqrt(odds * gaps[i])
        else:
            # `root` is √o, which stays representable where o would underflow.
            root = math.sqrt(low) * math.exp((targets[i] - logit_low) / (2 * tables.centre_power))
            gaps[i] = tables.span / (1 + root * root)
            radii[i] = root * math.sqrt(gaps[i])
