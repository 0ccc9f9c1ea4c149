"""Worst errors, so that no gain in speed can cost digits unseen."""

import runpy
from pathlib import Path

import numpy as np

import fastpurity as fp

from . import jobs
from .timing import affordable

_TABLE_ERRORS = Path(__file__).parents[2] / "tests" / "support" / "table_errors.py"


class Errors:
    params = (affordable([4, 64, 1024]),)
    param_names = ("dim",)
    unit = "error"

    def track_uniform_variable(self, dim: int) -> float:
        return float(runpy.run_path(str(_TABLE_ERRORS))["worst_error"](dim))

    def track_trace_and_purity(self, dim: int) -> float:
        purity = np.linspace(1 / dim, 1, jobs.batch_size(dim) // 4 + 3)
        rho = fp.random_states(dim, purity, rng=1)
        trace, found = np.einsum("nii->n", rho), (np.abs(rho) ** 2).sum(axis=(1, 2))
        return float(max(np.abs(trace - 1).max(), np.abs(found - purity).max()))

    def track_unitarity(self, dim: int) -> float:
        u = fp.random_unitaries(dim, jobs.batch_size(dim) // 4 + 1, rng=1)
        return float(np.abs(u.conj().swapaxes(1, 2) @ u - np.eye(dim)).max())
