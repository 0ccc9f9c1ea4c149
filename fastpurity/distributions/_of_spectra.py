"""The joint density of a state's eigenvalues."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fastpurity._checks import arguments
from fastpurity._checks.types import Values
from fastpurity._ensembles.spec import EnsembleLike, checked_spec


def eigenvalue_logpdf(
    spectra: ArrayLike, ensemble: EnsembleLike = "flat", *, real: bool = False
) -> Values:
    """The joint log-density of the unordered eigenvalues, in dλ_1 ... dλ_(N-1).

    It is known for every ensemble of full rank.
    Add log(N!) for the density of the sorted ones. For `Induced(K)` with K < N the density is
    that of the K largest, and is zero unless the rest are zero.

    Parameters
    ----------
    spectra : array_like of shape ``(..., N)``
        Probability vectors, in any order.
    ensemble : str or Induced
        As in `random_states`.
    real : bool
        Whether the states are real.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> print(f"{np.exp(fp.eigenvalue_logpdf([0.75, 0.25], 'hilbert-schmidt')):.4f}")
    0.7500
    """
    values = arguments.spectra("spectra", spectra)
    chosen = checked_spec(values.shape[-1], None, ensemble, None, real).invariant_ensemble()
    density = chosen.density()
    total, dropped = density.log_at(values[..., : chosen.rank]), values[..., chosen.rank :]
    outside = (dropped > arguments.state_tolerance(values.shape[-1])).any(axis=-1)
    return np.where(outside, -np.inf, total)[()]
