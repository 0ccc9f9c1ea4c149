"""The class `Distribution`, which presents a tabulated purity in one of its three variables.

Tails and quantiles all go through the logit L = log(cdf / sf). With σ(L) = 1 / (1 + exp(-L)),
which is SciPy's `expit`, the tails are cdf = σ(L) and sf = σ(-L).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastpurity._checks import arguments, notices, output
from fastpurity._checks.lazy import imported
from fastpurity._checks.types import Floats, Seed, Size, Values
from fastpurity._ensembles.base import InvariantEnsemble
from fastpurity.distributions._quadrature import logistic_mean
from fastpurity.distributions._variables import Variable

_MAX_KINKS = 16  # From this k on, the kink at purity 1/k is too mild to matter in an integral.


class TailWarning(UserWarning):
    """A warning that a value lies too far in a distribution's tail to be computed accurately.

    See the attribute `known_tail` of `Distribution`.
    """


class Distribution:
    """A continuous distribution with the methods of a frozen `scipy.stats` distribution.

    `purity_distribution`, `radial_distribution` and `renyi2_distribution` return objects of this
    class. The density, tail and quantile methods are vectorised. The lower and upper tails are
    computed separately, so each keeps its relative accuracy, and `logcdf` and `logsf` stay finite
    where the probability itself underflows.

    Attributes
    ----------
    known_tail : float
        The smallest tail probability that can be computed. It is 1e-8 for Hilbert-Schmidt and
        induced ensembles of rank above 4. Otherwise it is 0, and both tails have a small relative
        error throughout. Further into a tail than `known_tail`, `pdf`, `cdf` and `sf` return their
        limits (0 or 1), quantiles and the logarithms of small values are NaN, and a `TailWarning`
        is issued.
    """

    def __init__(self, spectra: InvariantEnsemble, variable: Variable) -> None:
        self._ensemble, self._variable, self._purity = spectra, variable, variable.purity
        self.known_tail = self._purity.known_tail

    def __repr__(self) -> str:
        return f"<distribution of {type(self._variable).__name__} under {self._ensemble}>"

    def _unless_unknown(self, values: Floats, tail_logit: Floats, instead: float) -> Values:
        """The `values`, but `instead` with a warning where the tail is below `known_tail`.

        A small tail is close to exp(tail_logit). An infinite logit gives an exact tail of 0.
        """
        if not self.known_tail:
            return values[()]
        unknown = np.isfinite(tail_logit) & (tail_logit < math.log(self.known_tail))
        if unknown.any():
            message = (
                f"tail probabilities below {self.known_tail:g} are not known for this "
                "distribution, so results that far into a tail are 0 or NaN"
            )
            notices.warn(message, TailWarning)
        return np.where(unknown, instead, values)[()]

    def _logit(self, x: ArrayLike) -> Floats:
        """L at each value x of the variable, which is clipped to the support."""
        point = self._variable.to_point(np.clip(arguments.real_array("x", x), *self.support()))
        return self._variable.direction * self._purity.logit(*point)

    def _tail(self, logit: Floats) -> Values:
        expit = imported("scipy.special").expit
        # `expit` flushes to zero where exp still gives a subnormal number.
        with np.errstate(over="ignore"):
            values = np.where(logit < -700, np.exp(logit), expit(logit))
        return self._unless_unknown(values, logit, 0.0)

    def _log_tail(self, logit: Floats) -> Values:
        log_expit = imported("scipy.special").log_expit
        return self._unless_unknown(log_expit(logit), logit, np.nan)

    def _log_density(self, x: ArrayLike, if_unknown: float) -> Values:
        x = arguments.real_array("x", x)
        low, high = self.support()
        values = self._variable.log_density(np.clip(x, low, high))
        values = np.where((x < low) | (x > high), -np.inf, values)
        if self.known_tail:
            return self._unless_unknown(values, -np.abs(self._logit(x)), if_unknown)
        return values[()]

    def _quantile(self, q: ArrayLike, side: int) -> Values:
        """The inverse of the cdf if `side` is 1, or of the sf if it is -1."""
        logit = imported("scipy.special").logit
        logits = side * np.asarray(logit(arguments.real_array("q", q)))
        return self._unless_unknown(self._at_logit(logits), -np.abs(logits), np.nan)

    def _at_logit(self, logit: Floats) -> Floats:
        """The value of the variable at each L: the inverse of `_logit`."""
        point = self._purity.point_at_logit(np.asarray(self._variable.direction * logit))
        low, high = self.support()
        values = np.clip(self._variable.from_point(*point), low, high)
        return np.where(np.isinf(logit), np.where(logit < 0, low, high), values)

    def pdf(self, x: ArrayLike) -> Values:
        """The probability density function at `x`.

        Parameters
        ----------
        x : float or array_like
            The values of the random variable.

        Returns
        -------
        float or ndarray
        """
        return np.exp(self._log_density(x, -np.inf))

    def logpdf(self, x: ArrayLike) -> Values:
        """The natural logarithm of the probability density at `x`.

        Parameters
        ----------
        x : float or array_like
            The values of the random variable.

        Returns
        -------
        float or ndarray
        """
        return self._log_density(x, np.nan)

    def cdf(self, x: ArrayLike) -> Values:
        """The cumulative distribution function: the probability of a value of at most `x`.

        Parameters
        ----------
        x : float or array_like
            The values of the random variable.

        Returns
        -------
        float or ndarray
        """
        return self._tail(self._logit(x))

    def logcdf(self, x: ArrayLike) -> Values:
        """The natural logarithm of the cumulative distribution function `cdf`.

        Parameters
        ----------
        x : float or array_like
            The values of the random variable.

        Returns
        -------
        float or ndarray
        """
        return self._log_tail(self._logit(x))

    def sf(self, x: ArrayLike) -> Values:
        """The survival function, 1 - cdf: the probability of a value above `x`.

        Parameters
        ----------
        x : float or array_like
            The values of the random variable.

        Returns
        -------
        float or ndarray
        """
        return self._tail(-self._logit(x))

    def logsf(self, x: ArrayLike) -> Values:
        """The natural logarithm of the survival function `sf`.

        Parameters
        ----------
        x : float or array_like
            The values of the random variable.

        Returns
        -------
        float or ndarray
        """
        return self._log_tail(-self._logit(x))

    def ppf(self, q: ArrayLike) -> Values:
        """The quantile function (percent point function), which is the inverse of `cdf`.

        Parameters
        ----------
        q : float or array_like
            The probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
        """
        return self._quantile(q, 1)

    def isf(self, q: ArrayLike) -> Values:
        """The inverse of the survival function `sf`.

        Parameters
        ----------
        q : float or array_like
            The probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
        """
        return self._quantile(q, -1)

    def support(self) -> tuple[float, float]:
        """The minimum and the maximum possible value of the random variable."""
        return self._variable.support

    def median(self) -> float:
        """The median of the distribution."""
        return float(self.ppf(0.5))

    def interval(self, confidence: ArrayLike) -> tuple[Values, Values]:
        """The equal-tailed interval that contains the probability `confidence`.

        Parameters
        ----------
        confidence : float or array_like
            The probability within the interval, from 0 to 1.

        Returns
        -------
        low, high : float or ndarray
            The ends of the interval.
        """
        tail = (1 - arguments.within("confidence", confidence, 0, 1)) / 2
        return self.ppf(tail), self.isf(tail)

    def moment(self, order: int) -> float:
        """The raw moment E[x**order].

        Moments of the purity are computed as exact fractions and rounded once. Moments of the
        radius and of the Rényi-2 entropy are integrated numerically.

        Parameters
        ----------
        order : int
            The order of the moment, from 0 to 256. For the purity of a Hilbert-Schmidt or induced
            ensemble, the maximum is 16.

        Returns
        -------
        float
        """
        order = arguments.integer("order", arguments.count("order", order), 0, 256)
        return self._variable.moment(self._ensemble, order)

    def mean(self) -> float:
        """The mean of the distribution."""
        return self.moment(1)

    def var(self) -> float:
        """The variance."""
        return self._variable.central_moment(self._ensemble, 2)

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())

    def stats(self, moments: str = "mv") -> float | tuple[float, ...]:
        """The mean, variance, skewness or excess kurtosis, as selected by `moments`.

        Parameters
        ----------
        moments : str
            One or more of the letters "m" (mean), "v" (variance), "s" (skewness) and "k" (excess
            kurtosis).

        Returns
        -------
        float or tuple of float
            A float for one letter, and otherwise a tuple in the order m, v, s, k.
        """
        if not isinstance(moments, str) or not moments or set(moments) - set("mvsk"):
            raise ValueError(
                f"moments must be one or more of the letters 'mvsk', not {arguments.shown(moments)}"
            )

        def standardised(order: int) -> float:
            return self._variable.central_moment(self._ensemble, order) / self.std() ** order

        ways: list[Callable[[], float]] = [self.mean, self.var]
        ways += [lambda: standardised(3), lambda: standardised(4) - 3]
        found = [way() for letter, way in zip("mvsk", ways, strict=True) if letter in moments]
        return found[0] if len(found) == 1 else tuple(found)

    def entropy(self) -> float:
        """The differential entropy, in nats."""
        return self._variable.entropy()

    def expect(
        self,
        func: Callable[[float], float] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **options: Any,
    ) -> float:
        """The expectation value of a function of the random variable, by numerical integration.

        The integral is repeated with different subdivisions of the range until two results agree.
        If none do, as for a function with many jumps, `RuntimeError` is raised.

        Parameters
        ----------
        func : callable, optional
            A function from a float to a float. The default is the identity, which gives the mean.
        lb, ub : float, optional
            The lower and upper limits of integration. The defaults are the ends of the support.
        conditional : bool, optional
            If True, return the expectation conditional on a value between `lb` and `ub`.
        **options
            Keyword arguments for `scipy.integrate.quad`.

        Returns
        -------
        float
        """
        log_expit = imported("scipy.special").log_expit
        ends = [-np.inf if lb is None else lb, np.inf if ub is None else ub]
        low, high = sorted(self._logit(arguments.within("lb and ub", ends, -np.inf, np.inf)))
        if low == high:
            return math.nan if conditional else 0.0
        # The range has the probability σ(high) - σ(low) = σ(high) σ(-low) (1 - exp(low - high)).
        log_mass = log_expit(high) + log_expit(-low) + math.log(-math.expm1(low - high))
        if conditional and self.known_tail and log_mass < math.log(self.known_tail):
            return float(self._unless_unknown(np.zeros(()), np.array(log_mass), np.nan))

        def value_at(logit: float) -> float:
            x = float(self._at_logit(np.array(logit)))
            return x if func is None else func(x)

        # The density has a kink at each purity 1/k, where the sphere meets more of the simplex.
        k = np.arange(2, min(self._purity.rank, _MAX_KINKS))
        radii = np.sqrt(1 / k - 1 / self._purity.rank)
        kinks = self._variable.direction * self._purity.logit(radii, 1 - 1 / k)
        total = logistic_mean(value_at, low, high, log_mass, kinks, options)
        sign = 1 if ends[0] <= ends[1] else -1
        return float(total if conditional else sign * total * math.exp(log_mass))

    def rvs(self, size: Size = None, rng: Seed = None, *, random_state: Seed = None) -> Values:
        """Draw random variates, by inverse transform sampling.

        Parameters
        ----------
        size : int, tuple of int or None, optional
            The shape of the result. The default, None, returns a single number.
        rng : None, int, SeedSequence, BitGenerator or Generator, optional
            The seed: anything that `numpy.random.default_rng` accepts.
        random_state : None, int, SeedSequence, BitGenerator or Generator, optional
            SciPy's name for `rng`. Pass at most one of the two.

        Returns
        -------
        float or ndarray of shape `size`
        """
        if rng is not None and random_state is not None:
            raise TypeError("give rng or random_state, not both")
        generator = arguments.generator(random_state if rng is None else rng)
        out = output.allocate(arguments.batch_shape(size) or (), np.dtype(float))
        out[...] = self._at_logit(generator.logistic(size=out.shape))
        return out[()]
