"""Random density matrices at a chosen purity Tr ρ², and Monte Carlo studies of them.

States are NumPy arrays of shape ``(..., dim, dim)``. Start with `random_states`, which describes
the ensembles and the arguments that most functions share. The default ensemble has eigenvalues
that are uniform on the simplex; pass ``ensemble="hs"`` for the ensemble of ``qutip.rand_dm``.

To draw random samples:

- `random_states`, `random_factors`, `random_spectra`: density matrices, or only their factors or
  eigenvalues.
- `random_kets`, `random_unitaries`, `random_channels`: pure states, unitaries and channels.
- `random_isospectral`: density matrices with given eigenvalues.
- `Sampler`: a reproducible, unbounded sequence of states, which are drawn on demand.
- `Between`, `Uniform`: purity intervals, for the argument `purity`.
- `Induced`, `Separable`: ensembles with a parameter, for the argument `ensemble`.
- `from_uniforms`: states as a function of points in the unit cube, for quasi-Monte Carlo.

To study a quantity over random states:

- `estimate`: a mean or a probability, with its standard error and confidence interval.
- `sweep`: such estimates as a function of the purity.
- `evaluate`: the value for every state, for histograms and quantiles.
- `select`: the states that satisfy a condition.
- `rare_share`: a rare-event probability, by multilevel splitting (subset simulation).
- `maximize`, `minimize`: the maximum or the minimum over states, by numerical optimisation.

To analyse given states:

- `measures`: entropies, entanglement measures, correlations and distances.
- `certify`: a certificate that a state is separable, or that it is entangled.
- `families`: standard states, such as Bell and Werner states.
- `linalg`: eigenvalues and singular values of many small matrices.

To get results without sampling:

- `purity_distribution`, `radial_distribution`, `renyi2_distribution`, `radial_cdf`: distributions
  of the purity, of the distance from the maximally mixed state, and of the Rényi-2 entropy.
- `eigenvalue_logpdf`: the joint probability density of the eigenvalues.
- `bounds`: the exact bounds on some measures at a given purity.
- `closed_forms`, `chamber`: formulas for small dimensions, and coordinates for spectra.

To work with files and compiled code:

- `save`, `load`, `join`: write, read and merge data sets of states.
- `read_states`: read your own density matrices from a file.
- `studies`: ready-made studies, as tables and figures.
- `jit`: functions to call from your own Numba code.

The examples in all docstrings assume ``import fastpurity as fp`` and ``import numpy as np``.

>>> rho = fp.random_states(4, 0.99, 1000, rng=1)
>>> rho.shape
(1000, 4, 4)
"""

from fastpurity import bounds, chamber, closed_forms, families, jit, linalg, measures, studies
from fastpurity._checks.purities import Between, Uniform
from fastpurity._ensembles.induced import Induced
from fastpurity._ensembles.separable import Separable
from fastpurity._version import STREAM_VERSION, __version__
from fastpurity.distributions import (
    Distribution,
    TailWarning,
    eigenvalue_logpdf,
    purity_distribution,
    radial_cdf,
    radial_distribution,
    renyi2_distribution,
)
from fastpurity.estimation import Estimate, estimate
from fastpurity.extremes import Extreme, maximize, minimize
from fastpurity.rare import RareShare, rare_share
from fastpurity.reading import read_states
from fastpurity.sampler import Sampler
from fastpurity.sampling import (
    from_uniforms,
    random_channels,
    random_factors,
    random_isospectral,
    random_kets,
    random_spectra,
    random_states,
    random_unitaries,
)
from fastpurity.selection import select
from fastpurity.separability import Certificate, certify
from fastpurity.storage import join, load, save
from fastpurity.sweeps import Sweep, sweep
from fastpurity.values import evaluate

__all__ = [
    "STREAM_VERSION",
    "Between",
    "Certificate",
    "Distribution",
    "Estimate",
    "Extreme",
    "Induced",
    "RareShare",
    "Sampler",
    "Separable",
    "Sweep",
    "TailWarning",
    "Uniform",
    "__version__",
    "bounds",
    "certify",
    "chamber",
    "closed_forms",
    "eigenvalue_logpdf",
    "estimate",
    "evaluate",
    "families",
    "from_uniforms",
    "jit",
    "join",
    "linalg",
    "load",
    "maximize",
    "measures",
    "minimize",
    "purity_distribution",
    "radial_cdf",
    "radial_distribution",
    "random_channels",
    "random_factors",
    "random_isospectral",
    "random_kets",
    "random_spectra",
    "random_states",
    "random_unitaries",
    "rare_share",
    "read_states",
    "renyi2_distribution",
    "save",
    "select",
    "studies",
    "sweep",
]
