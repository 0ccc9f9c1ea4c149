"""Peak memory: of the whole process, and of the heap beyond the output."""

import tracemalloc
from collections.abc import Callable

from . import jobs
from .timing import affordable


def heap_peak(call: Callable[[], object]) -> int:
    """NumPy and Numba both allocate where `tracemalloc` sees it."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


class States:
    params = (affordable([4, 256, 1024]),)
    param_names = ("dim",)

    def setup(self, dim: int) -> None:
        self.job = jobs.states(dim)
        self.output_bytes = self.job.call().nbytes

    def peakmem_process(self, dim: int) -> None:
        self.job.call()

    def track_scratch(self, dim: int) -> int:
        return heap_peak(self.job.call) - self.output_bytes

    track_scratch.unit = "bytes"
