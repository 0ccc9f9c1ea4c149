"""Make `os.fork` wait until no thread holds Numba's compiler lock.

Otherwise the child process would inherit locks that none of its threads can release.
"""

import contextlib
import os
from typing import Any

try:
    from numba.core.compiler_lock import global_compiler_lock as _lock
except ImportError:
    _lock = contextlib.nullcontext()
else:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(
            before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
        )

#: A fork waits for `with no_fork:` to end. Use it around code that takes a lock, such as an import.
no_fork: Any = _lock
