"""The conditional entropy of two qubits and its derivatives, in closed form.

Each 2 × 2 operator of `conditional_entropy` is held as its *components* (m, w), for m I + w · σ.
An outcome A(n) has the probability p = 2m and the eigenvalues λ± = m ± s, with s = |w|. Its term is

    f = -λ₊ ln(λ₊/p) - λ₋ ln(λ₋/p)

A(n) is linear in n. So a change d of n changes the components by (dm, dw), those of d · (A_1, A_2,
A_3), and changes s by ds = w · dw / s. With dp = 2 dm and dλ± = dm ± ds, and a second change d',

    df = f_m dm + f_s ds,    f_m = -ln(λ₊/p) - ln(λ₋/p),    f_s = -ln(λ₊/p) + ln(λ₋/p)
    d d'f = dp d'p / p - dλ₊ d'λ₊ / λ₊ - dλ₋ d'λ₋ / λ₋ + (f_s / s) (dw · d'w - ds d's)
"""

from typing import TypeAlias

from fastpurity_kernels.compiler.options import inlined, step
from fastpurity_kernels.simd.elementary import log
from fastpurity_kernels.simd.lane_types import Array, Lanes
from fastpurity_kernels.simd.lanes import fma, maximum, splat, sqrt, where

Direction: TypeAlias = tuple[Lanes, Lanes, Lanes]
#: A value, its gradient (g_u, g_v), and its Hessian (H_uu, H_vv, H_uv).
Expansion: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]
_Components: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]


@inlined
def _components(a: Array) -> _Components:
    upper, lower, corner = a[0, 0].real, a[1, 1].real, a[1, 0]
    return (
        splat(0.5 * (upper + lower)),
        splat(corner.real),
        splat(corner.imag),
        splat(0.5 * (upper - lower)),
    )


@inlined
def _add(a: _Components, factor: Lanes, b: _Components) -> _Components:
    """a + factor b"""
    return (
        fma(factor, b[0], a[0]),
        fma(factor, b[1], a[1]),
        fma(factor, b[2], a[2]),
        fma(factor, b[3], a[3]),
    )


@inlined
def _change(paulis: Array, d: Direction) -> _Components:
    """The components of d · (A_1, A_2, A_3)."""
    total = (splat(0.0), splat(0.0), splat(0.0), splat(0.0))
    for axis in range(3):
        total = _add(total, d[axis], _components(paulis[axis + 1]))
    return total


@inlined
def _dot(a: _Components, b: _Components) -> Lanes:
    """The scalar product of the vectors w."""
    return fma(a[1], b[1], fma(a[2], b[2], a[3] * b[3]))


@inlined
def _term(a: _Components) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The term f of an outcome, with f_m, f_s and s."""
    s, over_p = sqrt(_dot(a, a)), 0.5 / maximum(a[0], 1e-100)
    high, low = maximum(a[0] + s, 1e-100), maximum(a[0] - s, 1e-100)
    log_high, log_low = log(high * over_p), log(low * over_p)
    return -fma(high, log_high, low * log_low), -(log_high + log_low), log_low - log_high, s


@step
def value_at(paulis: Array, n: Direction) -> Lanes:
    """The conditional entropy in nats: the sum of the terms of the outcomes n and -n."""
    centre, change = _components(paulis[0]), _change(paulis, n)
    return _term(_add(centre, splat(1.0), change))[0] + _term(_add(centre, splat(-1.0), change))[0]


@inlined
def _inverse(x: Lanes) -> Lanes:
    return 1.0 / maximum(x, 1e-17)  # A smaller probability or eigenvalue is rounding error.


@inlined
def _curvature(
    d: _Components, e: _Components, ds: Lanes, es: Lanes, weights: tuple[Lanes, ...]
) -> Lanes:
    """d d'f for the changes d and d' = e. `weights` holds 4/p, 1/λ₊, 1/λ₋ and f_s/s."""
    total = fma(weights[0], d[0] * e[0], weights[3] * (_dot(d, e) - ds * es))
    return total - fma(
        weights[1], (d[0] + ds) * (e[0] + es), weights[2] * (d[0] - ds) * (e[0] - es)
    )


@step
def expansion_at(paulis: Array, n: Direction, east: Direction, north: Direction) -> Expansion:
    """The entropy to second order in u and v, in the direction of n + u east + v north.

    The three given directions must be orthonormal.
    """
    dn, du, dv = _change(paulis, n), _change(paulis, east), _change(paulis, north)
    value = gu = gv = uu = vv = uv = splat(0.0)
    for sign in 1.0, -1.0:
        a = _add(_components(paulis[0]), splat(sign), dn)
        f, f_m, f_s, s = _term(a)
        m, over_s = a[0], 1.0 / maximum(s, 1e-100)
        ratio = where(s > 1e-6 * m, f_s * over_s, -_inverse(0.5 * m))  # f_s/s → -2/m as s → 0.
        weights = _inverse(0.5 * m), _inverse(m + s), _inverse(m - s), ratio
        sn, su, sv = _dot(a, dn) * over_s, _dot(a, du) * over_s, _dot(a, dv) * over_s
        # Normalising the direction moves it by -n (u² + v²) / 2, which adds to the Hessian.
        radial = sign * fma(f_m, dn[0], f_s * sn)
        value += f
        gu += sign * fma(f_m, du[0], f_s * su)
        gv += sign * fma(f_m, dv[0], f_s * sv)
        uu += _curvature(du, du, su, su, weights) - radial
        vv += _curvature(dv, dv, sv, sv, weights) - radial
        uv += _curvature(du, dv, su, sv, weights)
    return value, gu, gv, uu, vv, uv
