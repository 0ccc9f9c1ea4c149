"""Open density matrices that any program saved."""

from __future__ import annotations

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray, FilePath
from fastpurity.reading import _stacks


def read_states(
    path: FilePath,
    name: str | None = None,
    *,
    kets: bool = False,
    batch_axis: str | None = None,
    decimal: str | None = None,
) -> AnyArray:
    """Read matrices from a `.npy`, `.npz`, MATLAB, HDF5 or text file, whatever it is called.

    It does not judge whether they are states. Nothing is unpickled or evaluated. Where a file can
    be read in two ways, the error names the argument that settles it.

    Parameters
    ----------
    path : str or Path
        The file.
    name : str, optional
        The variable or data set, if the file holds several that could be states.
    kets : bool
        The file's rows are state vectors; return their projectors.
    batch_axis : "first" or "last", optional
        Where the file counts its states. By default the shape decides, or else which axes make
        the matrices Hermitian.
    decimal : "." or ",", optional
        The decimal mark of a text file.

    Returns
    -------
    ndarray of shape ``(..., N, N)``
        A read-only memory map where the file allows one.

    Examples
    --------
    >>> _ = open("rho.csv", "w").write("0.5, 0.1-0.2i\\n0.1+0.2i, 0.5")
    >>> fp.read_states("rho.csv")
    array([[0.5+0.j , 0.1-0.2j],
           [0.1+0.2j, 0.5+0.j ]])
    """
    if not isinstance(name, str | None):
        raise TypeError(f"name must be a string, not {arguments.shown(name)}")
    batch_axis = arguments.choice("batch_axis", batch_axis, "first", "last", None)
    decimal = arguments.choice("decimal", decimal, ".", ",", None)
    kets = arguments.flag("kets", kets)
    with _stacks.opened(arguments.file_path(path), name, kets, batch_axis, decimal) as stack:
        array: AnyArray = np.asanyarray(stack.array)
    return _stacks.projectors(array) if kets else array
