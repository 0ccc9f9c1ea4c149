"""Make `os.fork` wait until no other thread holds a lock that the child would need.

A child has only the thread that forked, so a lock that another thread held is never released.
"""

import os
from typing import Any

from numba.core.compiler_lock import global_compiler_lock

#: A fork waits for `with no_fork:` to end. Use it around code that takes a lock, such as an import
#: or a call of LLVM. It is Numba's compiler lock, because two locks could be taken in either order.
no_fork: Any = global_compiler_lock
_locks = [no_fork]


def make_forks_wait_for(lock: Any) -> None:
    """Add a library's reentrant lock. Its holder must never wait for `no_fork`."""
    with no_fork:
        _locks.append(lock)


def _acquire_all() -> None:
    for lock in _locks:
        lock.acquire()


def _release_all() -> None:
    for lock in reversed(_locks):
        lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_acquire_all, after_in_parent=_release_all, after_in_child=_release_all
    )
