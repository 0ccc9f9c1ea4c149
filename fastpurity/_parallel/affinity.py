"""Undo the side effect of OpenMP's thread binding on threads that are not OpenMP's own.

With a setting such as OMP_PLACES=cores, libgomp pins the thread that loads it, and any thread that
starts a parallel region, to the first place (`gomp_init_affinity`). New threads and processes
inherit that single place. Only Linux has these calls.
"""

import ctypes
import functools
import os
from collections.abc import Callable

from fastpurity._parallel.blas import loaded_libraries

_SETTINGS = ("OMP_PLACES", "OMP_PROC_BIND", "GOMP_CPU_AFFINITY") * hasattr(os, "sched_getaffinity")


@functools.cache
def _places(pinned: frozenset[int]) -> frozenset[int]:
    """The CPUs of all of OpenMP's places if `pinned` is the first place, and otherwise `pinned`."""
    for library in (each.dynlib for each in loaded_libraries(prefix="libgomp")):
        places = []
        for place in range(getattr(library, "omp_get_num_places", int)()):
            cpus = (ctypes.c_int * library.omp_get_place_num_procs(place))()
            library.omp_get_place_proc_ids(place, cpus)
            places.append(frozenset(cpus))
        if places[:1] == [pinned]:
            return pinned.union(*places)
    return pinned


def unpin() -> None:
    """Let a new thread run on all the job's cores, if it inherited OpenMP's first place."""
    if any(map(os.getenv, _SETTINGS)):
        os.sched_setaffinity(0, _places(frozenset(os.sched_getaffinity(0))))


def restorer() -> Callable[[], object]:
    """A function that gives this thread back the cores that it has now."""
    if any(map(os.getenv, _SETTINGS)):
        return functools.partial(os.sched_setaffinity, 0, os.sched_getaffinity(0))
    return int  # A no-op.
