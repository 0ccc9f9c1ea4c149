"""The terms of a Shannon entropy, shared by the measures and the bounds."""

from typing import Any

import numpy as np

from fastpurity._checks.types import Floats


def surprisal_terms(probabilities: Any) -> Floats:
    """-p ln p, which is 0 at p <= 0. It is several times faster than `scipy.special.entr`."""
    positive = np.maximum(probabilities, 0)
    result: Floats = 0.0 - positive * np.log(np.maximum(positive, 1e-300))
    return result
