"""Type names shared by the facade."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
AnyArray: TypeAlias = NDArray[Any]
Dim: TypeAlias = int | Sequence[int]
Size: TypeAlias = int | float | Sequence[int] | None
Seed: TypeAlias = Any  # whatever numpy.random.default_rng takes
