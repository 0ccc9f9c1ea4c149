"""Shannon entropy and the base of its logarithm, shared by the measures and the bounds."""

import math
from typing import Any

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import Floats


def log_of_base(base: Any) -> float:
    base = arguments.number("base", base)
    if not 1 < base < math.inf:
        raise ValueError(f"base must be a finite number above 1, not {base}")
    return math.log(base)


def surprisal_terms(probabilities: Any) -> Floats:
    """-p ln p, which is 0 at p <= 0. It is several times faster than `scipy.special.entr`."""
    positive = np.maximum(probabilities, 0)
    result: Floats = 0.0 - positive * np.log(np.maximum(positive, 1e-300))
    return result
