"""The one way to warn. A warning points at the user's line, also if it arose on a Dask worker.

Messages write the name of an argument in backticks, and the command line shows its flag instead.
"""

import contextlib
import inspect
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import TypeAlias

#: The category of each message, in the order in which they arose.
Notices: TypeAlias = dict[str, type[Warning]]

_INTERNAL = "fastpurity", "contextlib"
_collected: ContextVar[Notices | None] = ContextVar("collected", default=None)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    if (collected := _collected.get()) is not None:
        collected[message] = category
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INTERNAL:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextlib.contextmanager
def collecting() -> Iterator[Notices]:
    """Collect this thread's warnings instead of raising them."""
    token = _collected.set(notices := Notices())
    try:
        yield notices
    finally:
        _collected.reset(token)
