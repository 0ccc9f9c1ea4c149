"""Tables as text: CSV files, and aligned columns for the screen."""

import contextlib
import csv
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from fastpurity._checks.types import AnyArray
from fastpurity._files.replacing import replacing


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name


@contextlib.contextmanager
def csv_writer(target: Any, names: Iterable[str]) -> Iterator[Callable[[Iterable[AnyArray]], None]]:
    """Yields a function that appends columns. `target` is a `Path` or an open file."""
    with contextlib.ExitStack() as stack:
        if isinstance(target, Path):
            draft = stack.enter_context(replacing(target))
            target = stack.enter_context(draft.open("w", newline="", encoding="utf-8"))
        writer = csv.writer(target, lineterminator="\n")
        writer.writerow(map(_as_text, names))

        def append(columns: Iterable[AnyArray]) -> None:
            lists = [(c.astype(int) if c.dtype == bool else c).tolist() for c in columns]
            writer.writerows(zip(*lists, strict=True))

        yield append


def write_csv(target: Any, columns: Mapping[str, AnyArray]) -> None:
    with csv_writer(target, columns) as append:
        append(columns.values())


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)
