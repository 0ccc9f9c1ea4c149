"""The purity law of an induced ensemble of rank above 4, by Fourier inversion.

The purity of a Wishart matrix W is independent of its trace, so its law is that of Tr W² given
Tr W = nK. The joint characteristic function of the two is an n x n determinant of integrals of
Laguerre functions. The trapezoid rule inverts it with an absolute error, not a relative one.
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from fastpurity._checks.types import AnyArray, Floats
from fastpurity._parallel.blas import serial_blas
from fastpurity._tables.tabulated_purity import TabulatedPurity

KNOWN_TAIL = 1e-8
_NEGLIGIBLE = 1e-13  # in the characteristic function
_LAST_TERM = 1e-12  # in the Fourier series of the CDF
_MOST_TERMS = 1000
_BLOCK = 16  # Frequencies of the trace are taken this many at a time.
_ROOTS, _WEIGHTS = leggauss(48)
_PHASE_PER_PANEL = 90.0  # What that rule integrates to rounding.


def _laguerre_functions(n: int, ancilla: int, x: Floats) -> Floats:
    """The first n functions orthonormal on (0, ∞) with weight x^(ancilla - n) e^-x, as columns."""
    a = ancilla - n
    functions = [np.zeros_like(x), np.exp((a * np.log(x) - x - math.lgamma(a + 1)) / 2)]
    for j in range(n - 1):
        raised = (2 * j + a + 1 - x) * functions[-1] - math.sqrt(j * (j + a)) * functions[-2]
        functions.append(raised / math.sqrt((j + 1) * (j + 1 + a)))
    return np.column_stack(functions[1:])


class _Characteristic:
    """E exp(i s Σ y²) given Σ y = 0, where y is an eigenvalue of W less its mean."""

    def __init__(self, n: int, ancilla: int) -> None:
        self.n, self.ancilla = n, ancilla
        edge = (math.sqrt(ancilla) + math.sqrt(n) + 7) ** 2
        x = np.linspace(0, min(edge, n * ancilla), 1001)  # No eigenvalue exceeds the trace.
        middles = (x[:-1] + x[1:]) / 2
        held = np.flatnonzero((_laguerre_functions(n, ancilla, middles) ** 2).sum(axis=1) > 1e-17)
        self.low, self.high = x[held[0]] - ancilla, x[held[-1] + 1] - ancilla
        # The rule adds in the densities at other traces this far apart, where there are none.
        self.step = math.tau / (8 * math.sqrt(n * ancilla) + 25)
        self.blocks = range(-1, 1)

    def _rule(self, s: float) -> tuple[Floats, AnyArray]:
        """Nodes, and the weighted products of each two Laguerre functions there."""
        t = self.step * _BLOCK * np.array([self.blocks.start - 2, self.blocks.stop + 2])
        fastest = np.abs(t[:, None] + 2 * s * np.array([self.low, self.high])).max()
        panels = 2 + self.n // 4 + int(fastest * (self.high - self.low) / _PHASE_PER_PANEL)
        half = (self.high - self.low) / (2 * panels)
        y = (self.low + half * (2 * np.arange(panels)[:, None] + 1 + _ROOTS)).ravel()
        functions = _laguerre_functions(self.n, self.ancilla, y + self.ancilla)
        i, j = np.triu_indices(self.n)
        return y, functions[:, i] * functions[:, j] * np.tile(half * _WEIGHTS, panels)[:, None]

    def __call__(self, s: float) -> complex:
        """Up to a constant. Call with slowly rising s: it follows where the integrand lives."""
        y, products = self._rule(s)
        waves = np.exp(1j * (self.step * np.arange(_BLOCK)[:, None] * y + s * y * y))
        i, j = np.triu_indices(self.n)

        def joint(block: int) -> AnyArray:
            shifted = waves * np.exp(1j * self.step * _BLOCK * block * y)
            real, imaginary = np.stack([shifted.real, shifted.imag]) @ products
            matrices = np.empty((_BLOCK, self.n, self.n), complex)
            matrices[:, i, j] = matrices[:, j, i] = real + 1j * imaginary
            with np.errstate(divide="ignore", invalid="ignore"):  # ARM64's LAPACK warns falsely.
                return np.asarray(np.linalg.det(matrices))

        values = {block: joint(block) for block in self.blocks}
        for block, direction in (self.blocks[0], -1), (self.blocks[-1], 1):
            for _ in range(2):
                if np.abs(values[block]).max() > _NEGLIGIBLE:
                    block += direction
                    values[block] = joint(block)
        alive = [block for block, value in values.items() if np.abs(value).max() > _NEGLIGIBLE]
        self.blocks = range(min(alive, default=0) - 1, max(alive, default=0) + 2)
        return complex(sum(value.sum() for value in values.values()))


def _fourier_terms(n: int, ancilla: int, period: float) -> AnyArray:
    """E exp(2πi m excess / period) for m = 0, 1, ... until the terms vanish."""
    characteristic = _Characteristic(n, ancilla)
    terms = [characteristic(0.0)]
    for m in range(1, _MOST_TERMS):
        terms.append(characteristic(math.tau * m / (period * (n * ancilla) ** 2)))
        if max(map(abs, terms[-8:])) < _LAST_TERM * m * abs(terms[0]):
            return np.array([term / terms[0] for term in terms])
    raise RuntimeError(f"the purity law of Induced({ancilla}) in dimension {n} did not converge")


def tabulated_purity(n: int, ancilla: int, mean: float, deviation: float) -> TabulatedPurity:
    span = 1 - 1 / n
    low, high = max(mean - 1 / n - 9 * deviation, 0), min(mean - 1 / n + 18 * deviation, span)
    period = high - low
    with serial_blas():
        series = np.polynomial.Polynomial(_fourier_terms(n, ancilla, period))

    def density(odds: Floats) -> Floats:
        """Of the log of the odds."""
        excess = span * odds / (1 + odds)
        in_purity = (2 * series(np.exp(-1j * math.tau * excess / period)).real - 1) / period
        result: Floats = in_purity * excess / (1 + odds)
        return result

    # Keep the stretch around the mode where the density stands well clear of the series' error.
    excess = np.linspace(low, high, 4002)[1:-1]
    odds = excess / (span - excess)
    relative = density(odds) * (1 + odds) / excess * deviation
    mode, faint = relative.argmax(), np.flatnonzero(relative < KNOWN_TAIL / 20)
    ends = odds[
        [faint[faint < mode].max(initial=-1) + 1, faint[faint > mode].min(initial=4000) - 1]
    ]
    # Past the ends lies a fraction of the known tail, which goes on falling at the same rate.
    inward = deviation / (mean - 1 / n) * np.array([0.1, -0.1])
    powers = np.log(density(ends * np.exp(inward)) / density(ends)) / np.abs(inward)
    peak = density(odds).max()
    return TabulatedPurity(
        n,
        lambda odds: np.log(density(odds)),
        lambda logs: 1e-11 * peak * np.exp(-logs),
        (powers[0], powers[1]),
        (ends[0], ends[1]),
        KNOWN_TAIL,
    )
