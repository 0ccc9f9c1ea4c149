"""Type names shared by the public functions."""

import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
AnyArray: TypeAlias = NDArray[Any]
#: One value for each input: an array, or a NumPy scalar for a single input.
Values: TypeAlias = Floats | np.float64
Truths: TypeAlias = NDArray[np.bool_] | np.bool_
Matrices: TypeAlias = NDArray[np.inexact[Any]]

Dim: TypeAlias = int | Sequence[int]
Size: TypeAlias = int | float | Sequence[int] | None
Seed: TypeAlias = Any  # whatever numpy.random.default_rng takes
States: TypeAlias = Any  # arrays, tensors, QuTiP's and Qiskit's states, or lists of those
FilePath: TypeAlias = str | os.PathLike[str]
