"""Write a file as a draft and rename it, so that a partly written file never has the final name.

The cache of kernels, the cache of tables and the facade's files are all written in this way.
"""

import contextlib
import os
import secrets
import time
from collections.abc import Callable, Iterator
from pathlib import Path

#: Windows cannot rename or delete a file that is open, and a virus scanner or a program that shows
#: the progress may have it open for a moment. These are the pauses between attempts, 2 s in all.
_PAUSES = [0.001 * 2**n for n in range(11)] if os.name == "nt" else []


def retried(change: Callable[..., object], *arguments: Path) -> None:
    """Call `change`, which renames or deletes a file, and wait a little if the file is in use."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            change(*arguments)
            return
        time.sleep(pause)
    change(*arguments)


def _draft_in(folder: Path) -> Path:
    return folder / f".{secrets.token_hex(8)}.tmp"


def try_writing_in(folder: Path) -> None:
    """Raise `OSError` unless a file can be made. On Windows, `tempfile` retries for hours."""
    (draft := _draft_in(folder)).open("xb").close()
    with contextlib.suppress(OSError):
        retried(draft.unlink)


@contextlib.contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write, which replaces `path` unless an error is raised."""
    draft = _draft_in(path.parent)
    try:
        yield draft
        retried(draft.replace, path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
