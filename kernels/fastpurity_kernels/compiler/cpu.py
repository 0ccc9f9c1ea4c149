"""The instruction sets of the CPU that the kernels are compiled for."""

import contextlib

import numba
from llvmlite import binding

from fastpurity_kernels.compiler.forking import no_fork


def host_features() -> str:
    """LLVM's list, such as "+avx2,-avx512f". It is empty where LLVM cannot tell."""
    with no_fork, contextlib.suppress(RuntimeError):
        return str(binding.get_host_cpu_features().flatten())
    return ""


def has_avx512() -> bool:
    """Whether lanes fit in one register, of which there are then 32."""
    chosen = numba.config.CPU_FEATURES
    return "+avx512f" in (host_features() if chosen is None else chosen)
