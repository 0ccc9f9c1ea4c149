"""Measures from their definitions, in mpmath. A state is given as a factor G, and is G G†."""

import mpmath


def _state(factor):
    g = mpmath.matrix(factor.tolist())
    return g * g.H / mpmath.mnorm(g, "F") ** 2


def _spectrum(matrix):
    return [value if abs(value) > 1e-45 else 0 for value in mpmath.eigh(matrix)[0]]


def _root(matrix):
    vectors = mpmath.eigh(matrix)[1]
    return vectors * mpmath.diag([mpmath.sqrt(value) for value in _spectrum(matrix)]) * vectors.H


def _root_spectrum(rho, sigma):
    root = _root(rho)
    return [mpmath.sqrt(value) for value in _spectrum(root * sigma * root)]


def _entropy(values):
    return -sum(value * mpmath.log(value, 2) for value in values if value > 0)


def distances(first, second):
    """The root fidelity, the trace distance and the relative entropy."""
    rho, sigma = _state(first), _state(second)
    vectors, relative = mpmath.eigh(sigma)[1], -_entropy(_spectrum(rho))
    turned = vectors.H * rho * vectors
    for k, value in enumerate(_spectrum(sigma)):
        # The factors' own rounding leaks a weight of about 1e-32 out of a shared support.
        if value or turned[k, k].real > 1e-25:
            relative -= turned[k, k].real * mpmath.log(value, 2)
    distance = sum(map(abs, _spectrum(rho - sigma))) / 2
    return float(sum(_root_spectrum(rho, sigma))), float(distance), float(relative)


def entanglement_of_formation(factor):
    rho, flip = (
        _state(factor),
        mpmath.matrix([[0, 0, 0, -1], [0, 0, 1, 0], [0, 1, 0, 0], [-1, 0, 0, 0]]),
    )
    roots = _root_spectrum(rho, flip * rho.T * flip)
    x = (1 + mpmath.sqrt(1 - max(2 * max(roots) - sum(roots), 0) ** 2)) / 2
    return float(_entropy([x, 1 - x]))


def realignment_norm(factor, a, b):
    rho = _state(factor)
    rows = [
        [rho[i * b + k, j * b + m] for k in range(b) for m in range(b)]
        for i in range(a)
        for j in range(a)
    ]
    realigned = mpmath.matrix(rows)
    return float(sum(map(mpmath.sqrt, _spectrum(realigned * realigned.H))))
