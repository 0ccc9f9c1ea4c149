"""Entropies of spectra and of measurement outcomes.

Each result is in nats divided by `unit`, the natural logarithm of the base. An eigenvalue below
its state's `noise` is rounding error, and counts as zero. The probabilities p_k are the other
eigenvalues, rescaled to sum to 1, so that a pure state has an entropy of exactly 0.
"""

import math

from fastpurity_kernels.compiler.options import inlined, lean_kernel
from fastpurity_kernels.measures.loading import load_number, store_values
from fastpurity_kernels.simd.elementary import expm1, log, log1p
from fastpurity_kernels.simd.lane_types import WIDTH, Array, Lanes
from fastpurity_kernels.simd.lanes import maximum, minimum, splat, sqrt, where


@inlined
def _entropy_term(p: Lanes) -> Lanes:
    """-p ln p, which is 0 at p <= 0."""
    return 0.0 - where(p < 0.0, 0.0, p) * log(maximum(p, 1e-300))


@inlined
def _cutoff(spectra: Array, noise: Array, first: int) -> Lanes:
    """The noise of each descending spectrum, capped so that the largest eigenvalue is kept."""
    return minimum(load_number(noise, first, 0), load_number(spectra, first, 0))


@inlined
def _kept(spectra: Array, first: int, k: int, cutoff: Lanes) -> Lanes:
    value = load_number(spectra, first, k)
    return where(value < cutoff, 0.0, value)


@inlined
def _kept_total(spectra: Array, first: int, cutoff: Lanes) -> Lanes:
    """The sum of the eigenvalues that are not below the cutoff."""
    total = splat(0.0)
    for k in range(spectra.shape[1]):
        total += _kept(spectra, first, k, cutoff)
    return total


@inlined
def _at_most_uniform(entropy: Lanes, spectra: Array) -> Lanes:
    limit = math.log(spectra.shape[1])
    return where(entropy > limit, limit, entropy)


@lean_kernel
def von_neumann_entropies(spectra: Array, noise: Array, unit: float, out: Array) -> None:
    """Fill `out` with S = -Σ p_k ln p_k of each descending spectrum."""
    for first in range(0, len(out), WIDTH):
        cutoff, entropy = _cutoff(spectra, noise, first), splat(0.0)
        total = _kept_total(spectra, first, cutoff)
        for k in range(spectra.shape[1]):
            entropy += _entropy_term(_kept(spectra, first, k, cutoff) / total)
        store_values(_at_most_uniform(entropy, spectra) / unit, first, out)


@lean_kernel
def renyi_entropies(spectra: Array, noise: Array, order: float, unit: float, out: Array) -> None:
    """Fill `out` with ln(Σ p_k^order) / (1 - order) of each descending spectrum, for order ≠ 1.

    With t = order - 1, that is -ln p_0 - ln(1 + Σ p_k ((p_k / p_0)^t - 1)) / t, which neither
    cancels near order 1 nor underflows at a large order. At order 0 it is ln(rank).
    """
    t = min(order, 1e300) - 1.0
    terms = spectra.shape[1] if order < math.inf else 1  # At infinity only p_0 counts.
    for first in range(0, len(out), WIDTH):
        cutoff, largest = _cutoff(spectra, noise, first), load_number(spectra, first, 0)
        total, excess, rank = _kept_total(spectra, first, cutoff), splat(0.0), splat(1.0)
        for k in range(1, terms):
            value = _kept(spectra, first, k, cutoff)
            exponent = t * log(maximum(value / largest, 1e-300))
            excess += value * expm1(maximum(exponent, -700.0))
            rank += where(value > 0.0, 1.0, 0.0 * value)  # This propagates a NaN.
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
    """Fill `out` with Tr ρ (ln ρ - ln σ) = -S(ρ) - Σ w_k ln s_k.

    `spectra` holds σ's eigenvalues s_k, `weights` holds w_k = ⟨v_k|ρ|v_k⟩ for its eigenvectors,
    `noise` is σ's, and `rho_nats` is S(ρ). The result is infinite if a w_k outside the support of σ
    is more than rounding error can explain.
    """
    for i in range(len(out)):
        found, outside, allowed = -rho_nats[i], 0.0, 2.0 * (rho_noise[i] + noise[i])
        for k in range(spectra.shape[1]):
            value, weight = spectra[i, k], weights[i, k]
            if value < noise[i]:
                outside = max(outside, weight)
            else:
                found -= weight * math.log(value)
                # Rounding turns v_k by about noise / s_k, so that angle squared, times w_k, can
                # leak out of the support.
                allowed += weight * min(noise[i] / value, 1e-4) ** 2
        out[i] = math.inf if outside > allowed else 0.0 if found <= 0.0 else found / unit


@lean_kernel
def formations(concurrences: Array, unit: float, out: Array) -> None:
    """Fill `out` with the entanglement of formation, from each concurrence C.

    It is the binary entropy of x = (1 - √(1 - C²)) / 2. To avoid cancellation at small C,
    x = C² / (2 + 2 √(1 - C²)) and -ln(1 - x) = ln(1 + x / (1 - x)).
    """
    for first in range(0, len(out), WIDTH):
        c = load_number(concurrences, first, 0)
        small = c * c / (2.0 + 2.0 * sqrt((1.0 - c) * (1.0 + c)))
        large = 1.0 - small
        store_values((_entropy_term(small) + large * log1p(small / large)) / unit, first, out)


@lean_kernel
def outcome_informations(joint: Array, unit: float, out: Array) -> None:
    """Fill `out` with H(row) + H(column) - H(row, column) of each table of probabilities."""
    _, rows, columns = joint.shape
    for first in range(0, len(out), WIDTH):
        found = splat(0.0)
        for i in range(rows):
            marginal = splat(0.0)
            for j in range(columns):
                probability = load_number(joint, first, i * columns + j)
                marginal, found = marginal + probability, found - _entropy_term(probability)
            found += _entropy_term(marginal)
        for j in range(columns):
            marginal = splat(0.0)
            for i in range(rows):
                marginal += load_number(joint, first, i * columns + j)
            found += _entropy_term(marginal)
        store_values(where(found < 0.0, 0.0, found) / unit, first, out)
