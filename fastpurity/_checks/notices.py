"""Warnings that point at the user's line, and that a task can carry home from a cluster."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

_INTERNAL = "fastpurity", "contextlib"
_collected: ContextVar[set[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    if (collected := _collected.get()) is not None:
        collected.add(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INTERNAL:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


@contextlib.contextmanager
def collecting() -> Iterator[set[str]]:
    """Hold back this thread's warnings."""
    token = _collected.set(messages := set[str]())
    try:
        yield messages
    finally:
        _collected.reset(token)
