"""Read density matrices from files that other programs wrote."""

from __future__ import annotations

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray, FilePath
from fastpurity.measures._kets import projectors
from fastpurity.reading import _stacks


def read_states(
    path: FilePath,
    name: str | None = None,
    *,
    kets: bool = False,
    batch_axis: str | None = None,
    decimal: str | None = None,
) -> AnyArray:
    """Return the matrices in a `.npy`, `.npz`, MATLAB, HDF5, Matrix Market or text file.

    The format is detected from the file's content, not from its name. Nothing is unpickled or
    evaluated. The matrices need not be valid density matrices: `measures.nearest_state` repairs a
    measured one.

    Parameters
    ----------
    path : str or Path
        The file to read. HDF5 and MATLAB 7.3 files need the optional dependencies `hdf5`.
    name : str, optional
        The variable or data set to read, if the file holds several that could be states. In a text
        file, a field of a structure is named as in ``"old.rho"``.
    kets : bool
        Read each row as a state vector (ket), and return the projectors onto the kets. A rounded
        ket is first made a unit vector, and an exact product, if it is one to within its rounding.
    batch_axis : "first" or "last", optional
        The axis that indexes the states: "first" for the shape ``(count, N, N)``, and "last" for
        ``(N, N, count)``, as is usual in MATLAB. By default it is inferred.
    decimal : "." or ",", optional
        The decimal mark of a text file. By default it is inferred.

    Returns
    -------
    ndarray of shape ``(..., N, N)``
        The matrices, as a read-only memory map if the file allows one.

    Notes
    -----
    **Ambiguous files.** The following defaults apply. If they leave more than one interpretation,
    `ValueError` is raised, and its message names the argument that resolves the ambiguity.

    - `name`: the only variable that can hold square matrices (or kets, with `kets`) is read.
    - `batch_axis`: the shape decides. If both choices fit, as in a 4 × 4 × 4 array, the one that
      gives Hermitian matrices of trace 1 is taken, or else the one that gives Hermitian matrices.
      If that does not decide either, a `.npy` file is read with the batch axis first.
    - `kets`: rows are never assumed to be kets. With ``kets=True``, a single column is one ket.
    - `decimal`: a comma is a decimal mark or a separator, whichever gives a matrix. If both do, the
      interpretation with more rows is taken.

    **Separate real and imaginary parts** are joined into complex numbers if they are stored as:

    - two variables with names such as ``rho_re`` and ``rho_im``;
    - an axis of length 2, if joining gives Hermitian matrices (or normalised kets) and the array
      does not already hold states. Passing `batch_axis` turns this off for binary files;
    - consecutive tables in a text file. The imaginary part is recognised by being antisymmetric,
      which a state never is;
    - rows of kets that are labelled ``real`` and ``imag``;
    - alternating real and imaginary columns, if that gives a Hermitian matrix and no other
      interpretation gives a different one.

    **Labels in text files.** A row or column of numbers is dropped as a label only if

    - the header leaves its cell empty, or names it ``id``, ``index``, ``class``, ``label`` or
      ``target``;
    - it consists of bit strings such as ``00`` and ``01``; or
    - it has three or more integers that count upward from 0 or 1. Two such integers are enough only
      beside a matrix that would not be square with them, or above complex numbers in Python's
      notation.

    All other numbers are data. Anything within or beside a table that is not data, a label or a
    title raises `ValueError` with its line number. Lines that begin with ``#`` are skipped.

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
    return projectors(array) if kets else array
