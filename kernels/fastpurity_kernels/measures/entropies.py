"""Entropies of spectra and of outcomes. Each is in nats divided by `unit`."""

import math

from fastpurity_kernels.compiler.options import inlined, lean_kernel
from fastpurity_kernels.measures.loading import load_number, store_values
from fastpurity_kernels.simd.elementary import expm1, log, log1p
from fastpurity_kernels.simd.lane_types import WIDTH, Array, Lanes
from fastpurity_kernels.simd.lanes import maximum, minimum, splat, sqrt, where


@inlined
def _surprisal(p: Lanes) -> Lanes:
    """-p ln p, which is 0 at p <= 0."""
    return 0.0 - where(p < 0.0, 0.0, p) * log(maximum(p, 1e-300))


@inlined
def _cutoff(spectra: Array, noise: Array, first: int) -> Lanes:
    """The noise, but never so large that it drops the largest eigenvalue."""
    return minimum(load_number(noise, first, 0), load_number(spectra, first, 0))


@inlined
def _kept(spectra: Array, first: int, k: int, noise: Lanes) -> Lanes:
    value = load_number(spectra, first, k)
    return where(value < noise, 0.0, value)


@inlined
def _kept_total(spectra: Array, first: int, noise: Lanes) -> Lanes:
    """Values below the noise go, and the rest are rescaled, so that a projector gives 0 exactly."""
    total = splat(0.0)
    for k in range(spectra.shape[1]):
        total += _kept(spectra, first, k, noise)
    return total


@inlined
def _at_most_uniform(entropy: Lanes, spectra: Array) -> Lanes:
    most = math.log(spectra.shape[1])
    return where(entropy > most, most, entropy)


@lean_kernel
def von_neumann_entropies(spectra: Array, noise: Array, unit: float, out: Array) -> None:
    for first in range(0, len(out), WIDTH):
        least, entropy = _cutoff(spectra, noise, first), splat(0.0)
        total = _kept_total(spectra, first, least)
        for k in range(spectra.shape[1]):
            entropy += _surprisal(_kept(spectra, first, k, least) / total)
        store_values(_at_most_uniform(entropy, spectra) / unit, first, out)


@lean_kernel
def renyi_entropies(spectra: Array, noise: Array, order: float, unit: float, out: Array) -> None:
    """Of descending spectra, for an order other than 1.

    With t = order - 1, it is -ln p₀ - ln(1 + Σ p ((p / p₀)^t - 1)) / t, which neither cancels
    near order 1 nor underflows at a large order.
    """
    t = min(order, 1e300) - 1.0
    terms = spectra.shape[1] if order < math.inf else 1  # At infinity only p₀ counts.
    for first in range(0, len(out), WIDTH):
        least, largest = _cutoff(spectra, noise, first), load_number(spectra, first, 0)
        total, excess, rank = _kept_total(spectra, first, least), splat(0.0), splat(1.0)
        for k in range(1, terms):
            value = _kept(spectra, first, k, least)
            exponent = t * log(maximum(value / largest, 1e-300))
            excess += value * expm1(maximum(exponent, -700.0))
            rank += where(value > 0.0, 1.0, 0.0 * value)  # A NaN stays one.
        entropy = log(total / largest) - log1p(excess / total) / t if order else log1p(rank - 1.0)
        store_values(_at_most_uniform(abs(entropy), spectra) / unit, first, out)


@lean_kernel
def relative_entropies(
    spectra: Array,
    weights: Array,
    rho_noise: Array,
    noise: Array,
    rho_nats: Array,
    unit: float,
    out: Array,
) -> None:
    """`spectra` are σ's, and `weights` are ρ's on each eigenvector of σ."""
    for i in range(len(out)):
        found, outside, allowed = -rho_nats[i], 0.0, 2.0 * (rho_noise[i] + noise[i])
        for k in range(spectra.shape[1]):
            value, weight = spectra[i, k], weights[i, k]
            if value < noise[i]:
                outside = max(outside, weight)
            else:
                found -= weight * math.log(value)
                # Rounding turns the eigenvector of a small eigenvalue, and some weight leaks out.
                allowed += weight * min(noise[i] / value, 1e-4) ** 2
        out[i] = math.inf if outside > allowed else 0.0 if found <= 0.0 else found / unit


@lean_kernel
def formations(concurrences: Array, unit: float, out: Array) -> None:
    """The binary entropy of (1 - √(1 - C²)) / 2, with no cancellation at small C."""
    for first in range(0, len(out), WIDTH):
        c = load_number(concurrences, first, 0)
        small = c * c / (2.0 + 2.0 * sqrt((1.0 - c) * (1.0 + c)))
        large = 1.0 - small
        store_values((_surprisal(small) + large * log1p(small / large)) / unit, first, out)


@lean_kernel
def outcome_informations(joint: Array, unit: float, out: Array) -> None:
    """The mutual information between the row and the column of each table of probabilities."""
    _, rows, columns = joint.shape
    for first in range(0, len(out), WIDTH):
        found = splat(0.0)
        for i in range(rows):
            marginal = splat(0.0)
            for j in range(columns):
                probability = load_number(joint, first, i * columns + j)
                marginal, found = marginal + probability, found - _surprisal(probability)
            found += _surprisal(marginal)
        for j in range(columns):
            marginal = splat(0.0)
            for i in range(rows):
                marginal += load_number(joint, first, i * columns + j)
            found += _surprisal(marginal)
        store_values(where(found < 0.0, 0.0, found) / unit, first, out)
