"""Progress bars."""

import contextlib
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(shown: bool, total: int, done: int = 0) -> Iterator[Callable[[int], object]]:
    """Yields a function to call with each number of newly finished states."""
    if not shown:
        yield lambda count: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, initial=done, unit=" states", unit_scale=True) as progress:
        yield progress.update
