"""What comes before the first state, and how soon Ctrl-C takes effect."""

import os
import signal
import tempfile
import threading
import time

import fastpurity as fp
from fastpurity._tables import cache, levels

from . import jobs
from .timing import affordable, seconds


class Tables:
    params = (affordable([16, 256, 1024, 4096]),)
    param_names = ("dim",)

    def setup(self, dim: int) -> None:
        levels.level_tables(4)  # This loads the kernels that the builder calls.

    def track_build(self, dim: int) -> float:
        return seconds(lambda: levels.level_tables.build(dim))

    def track_fetch(self, dim: int) -> float:
        """What a later process pays."""
        levels.level_tables(dim)
        return seconds(lambda: cache.cached_tables(levels.level_tables.build)(dim))

    def track_size(self, dim: int) -> int:
        return levels.level_tables(dim).nbytes

    track_build.unit, track_fetch.unit, track_size.unit = "seconds", "seconds", "bytes"


def track_warm_start() -> float:
    return min(jobs.new_process(jobs.FIRST_STATES).seconds_each() for _ in range(3))


def _cold_start(**variables: str) -> float:
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty, **variables}
        return seconds(jobs.new_process(jobs.FIRST_STATES, environment).call)


def track_cold_start() -> float:
    return _cold_start()


def track_slowdown_without_shortcuts() -> float:
    """Of a cold start. This is what a version of Numba that was not tested costs."""
    return _cold_start(FASTPURITY_DISABLE_SHORTCUTS="1") / _cold_start()


#: Each takes a size. The first call has many short samples, and the others a few long ones.
_LONG_CALLS = {
    "spectra": lambda size: fp.random_spectra(64, 0.04, size**2 // 200, ensemble="hs"),
    "a factor": lambda size: fp.random_factors(8 * size, rank=min(size, 2048)),
    "a state": lambda size: fp.random_states(size),
}


def track_ctrl_c_delay(name: str) -> float:
    long_call = _LONG_CALLS[name]
    long_call(260)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    start, wait = time.perf_counter(), 0.3
    threading.Timer(wait, signal.raise_signal, [signal.SIGINT]).start()
    try:
        long_call(4096)
    except KeyboardInterrupt:
        return time.perf_counter() - start - wait
    finally:
        signal.signal(signal.SIGINT, previous)
    raise RuntimeError("the call ended before the signal came")


track_warm_start.unit = track_cold_start.unit = track_ctrl_c_delay.unit = "seconds"
track_ctrl_c_delay.params, track_ctrl_c_delay.param_names = list(_LONG_CALLS), ["call"]
track_slowdown_without_shortcuts.unit = "ratio"
