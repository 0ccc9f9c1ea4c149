"""Progress bars, and a word for whoever waits on the compiler."""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from fastpurity._host.threads import start_method_kept
from fastpurity_kernels.compiler.watching import on_compiling

#: Call it with each number of newly finished items.
Advance: TypeAlias = Callable[[int], object]

_SAME_PAUSE_SECONDS = 3.0


def is_watched() -> bool:
    """Whether standard error leads to a terminal or a notebook."""
    with contextlib.suppress(AttributeError, ValueError):
        return type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()
    return False


@contextlib.contextmanager
def progress_bar(shown: bool, total: int, done: int = 0, **style: Any) -> Iterator[Advance]:
    if not shown:
        yield lambda count: None
        return
    with start_method_kept():
        from tqdm.auto import tqdm

        style = {"unit": " states", "unit_scale": True, **style}
        bar = tqdm(total=total, initial=done, **style)
    with bar:
        yield bar.update


class _CompileNotice:
    """Explains each pause once."""

    last = -math.inf

    def __call__(self) -> None:
        if time.monotonic() - self.last > _SAME_PAUSE_SECONDS and is_watched():
            message = "compiling kernels for this machine; later runs reuse them"
            print(f"fastpurity: {message}", file=sys.stderr, flush=True)
        self.last = time.monotonic()


on_compiling(_CompileNotice())
