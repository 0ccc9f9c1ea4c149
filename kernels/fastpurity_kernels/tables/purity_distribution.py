"""Density, tails and quantiles of a tabulated purity law.

A point is given by its radius √(μ - 1/n) and its gap 1 - μ, so that both ends keep their digits.
Both tails come from the logit log(cdf / sf): an absolute error in it is a relative error in each.
"""

import math
from typing import NamedTuple

from fastpurity_kernels.compiler.options import inlined, kernel
from fastpurity_kernels.simd.lane_types import Array
from fastpurity_kernels.tables.piecewise import Tables, key_at, panel_with, value_at


class PurityTables(NamedTuple):
    """Functions of the odds radius² / gap. Beyond their domain each tail is a power of the odds."""

    log_density: Tables  # of the log of the odds
    logit: Tables
    centre_power: float  # cdf ~ odds^this
    corner_power: float  # sf ~ odds^-this
    span: float  # 1 - 1/n


@inlined
def _scaled_log(power: float, base: float) -> float:
    return 0.0 if power == 0.0 else power * math.log(base)


@kernel
def log_densities(
    law: PurityTables, radii: Array, gaps: Array, radius_power: float, out: Array
) -> None:
    """The log of radius^radius_power times the density in purity, with its limits at the ends."""
    low, high = law.logit.domains[0, 0], law.logit.domains[0, 1]
    for i in range(len(out)):
        radius, gap = radii[i], gaps[i]
        odds = radius * radius / gap
        power, end = 0.0, 1.0
        if odds < low:
            power, end = law.centre_power, low
        elif odds > high:
            power, end = -law.corner_power, high
        out[i] = (
            value_at(law.log_density, 0, odds)
            + (math.log(law.span) - _scaled_log(power, end))
            + _scaled_log(2 * power - 2 + radius_power, radius)
            - _scaled_log(power + 1, gap)
        )


@kernel
def logits(law: PurityTables, radii: Array, gaps: Array, out: Array) -> None:
    low, high = law.logit.domains[0, 0], law.logit.domains[0, 1]
    for i in range(len(out)):
        odds = radii[i] * radii[i] / gaps[i]
        out[i] = value_at(law.logit, 0, odds)
        if not low <= odds <= high:
            power, end = (law.centre_power, low) if odds < low else (law.corner_power, high)
            out[i] += power * (2 * math.log(radii[i]) - math.log(gaps[i]) - math.log(end))


@kernel
def points(law: PurityTables, targets: Array, radii: Array, gaps: Array) -> None:
    """The inverse of `logits`."""
    low, high = law.logit.domains[0, 0], law.logit.domains[0, 1]
    least, most = value_at(law.logit, 0, low), value_at(law.logit, 0, high)
    for i in range(len(targets)):
        if targets[i] > most:
            odds = high * math.exp((targets[i] - most) / law.corner_power)
            radii[i], gaps[i] = math.sqrt(law.span / (1 + 1 / odds)), law.span / (1 + odds)
        elif targets[i] >= least:
            odds = key_at(law.logit, targets[i], panel_with(law.logit, targets[i], 0))
            gaps[i] = law.span / (1 + odds)
            radii[i] = math.sqrt(odds * gaps[i])
        else:
            root = math.sqrt(low) * math.exp((targets[i] - least) / (2 * law.centre_power))
            gaps[i] = law.span / (1 + root * root)
            radii[i] = root * math.sqrt(gaps[i])
