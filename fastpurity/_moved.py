"""Names that pickles from earlier releases look up in modules which have since moved.

This module stands in for each of those old paths.
"""

# ruff: noqa: F401
import sys

from fastpurity._checks.purities import Between, Uniform
from fastpurity._tables.tabulated_purity import TabulatedPurity as PurityLaw
from fastpurity.distributions._variables import Purity, Radius, Renyi2
from fastpurity.estimation import Estimate
from fastpurity.sampler import _draw_chunk
from fastpurity_kernels.tables.piecewise import Tables
from fastpurity_kernels.tables.purity_distribution import PurityTables

_OLD_PATHS = (
    "fastpurity._purity",
    "fastpurity._estimates",
    "fastpurity._estimates.results",
    "fastpurity._dask",
    "fastpurity._engine.dask_array",
    "fastpurity._variables",
    "fastpurity._ensembles.variables",
    "fastpurity._tables.purity_law",
    "fastpurity_kernels.piecewise",
    "fastpurity_kernels.purity_law",
    "fastpurity_kernels.tables.purity_law",
)
sys.modules.update(dict.fromkeys(_OLD_PATHS, sys.modules[__name__]))
