"""Progress bars, and the notice that kernels are being compiled."""

import contextlib
import functools
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from fastpurity._checks.lazy import imported
from fastpurity._parallel.threads import start_method_kept
from fastpurity_kernels.compiler.forking import make_forks_wait_for, no_fork
from fastpurity_kernels.compiler.watching import on_compiling

#: Advances a progress bar by a number of newly finished items.
Advance: TypeAlias = Callable[[int], object]

_SAME_PAUSE_SECONDS, _REFRESH_SECONDS = 3.0, 1.0


def is_watched() -> bool:
    """Whether standard error leads to a terminal or a notebook."""
    with contextlib.suppress(AttributeError, ValueError):
        return type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()
    return False


@functools.cache
def _tqdm() -> Any:
    """The class of the bars. They share one lock, which a bar's clock may hold at any time."""
    tqdm = imported("tqdm.auto").tqdm
    with no_fork:  # Making the lock imports parts of `multiprocessing`.
        tqdm.get_lock()
    if sys.platform != "win32":
        for module in "fcntl", "termios":  # tqdm 4.66 imports these when it draws its first bar.
            imported(module)
    make_forks_wait_for(imported("tqdm.std").TqdmDefaultWriteLock.th_lock)
    return tqdm


@contextlib.contextmanager
def progress_bar(shown: bool, total: int | None, done: int = 0, **style: Any) -> Iterator[Advance]:
    """A bar that any thread may advance, and whose clock runs even while nothing finishes."""
    if not shown:
        yield lambda count: None
        return
    with start_method_kept():
        style = {"unit": " states", "unit_scale": True, **style}
        bar = _tqdm()(total=total, initial=done, **style)
    lock, closed = threading.Lock(), threading.Event()

    def advance(count: int) -> None:
        with lock:
            bar.update(count)

    def keep_time() -> None:
        while not closed.wait(_REFRESH_SECONDS):
            bar.refresh()

    clock = threading.Thread(target=keep_time, name="fastpurity-progress", daemon=True)
    with bar:
        clock.start()
        try:
            yield advance
        finally:
            closed.set()
            clock.join()


class _CompileNotice:
    """Prints one notice for all the compilations that follow each other closely."""

    last = -math.inf

    def __call__(self) -> None:
        if time.monotonic() - self.last > _SAME_PAUSE_SECONDS and is_watched():
            message = "compiling kernels for this machine; later runs reuse them"
            print(f"fastpurity: {message}", file=sys.stderr, flush=True)
        self.last = time.monotonic()


on_compiling(_CompileNotice())
