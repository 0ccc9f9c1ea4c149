"""Measure the states in a .npy file, and write a CSV with one column for each measure."""

import argparse
import contextlib
import csv
import functools
import inspect
import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import fastpurity as fp
from fastpurity._files import npy
from fastpurity._files.replacing import check_target, replacing
from fastpurity._host.progress import progress_bar
from fastpurity.cli import options
from fastpurity.measures._batch import Batch

_NAMES = [name for name in fp.measures.__all__ if not name.startswith("partial_")]
_CHUNK_ENTRIES = 2**20


def join_dims(argv: Sequence[str]) -> list[str]:
    """Make `--dims 2 3` one word, or argparse would take the measures that follow for sizes."""
    words = list(argv)
    if "--dims" in words:
        start = words.index("--dims") + 1
        if numbers := list(itertools.takewhile(str.isdigit, words[start:])):
            words[start : start + len(numbers)] = ["x".join(numbers)]
    return words


def _name(text: str) -> str:
    return text.lower().replace("-", "_")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, help="a .npy file of one matrix or any batch")
    parser.add_argument(
        "measures", nargs="+", type=_name, choices=_NAMES, metavar="MEASURE", help=", ".join(_NAMES)
    )
    parser.add_argument(
        "--dims", type=options.sizes, metavar="D [D ...]", help="default: two equal parts"
    )
    parser.add_argument("-o", "--output", type=Path, help="the CSV file; default: standard output")
    parser.add_argument("--base", type=options.number, default=2, help="of logarithms; default: 2")
    parser.add_argument(
        "--order", type=options.number, default=2, help="of renyi_entropy; default: 2"
    )
    parser.add_argument("--no-check", action="store_true", help="do not test that each is a state")
    parser.add_argument("--workers", type=int, help="threads to use; default: all")
    options.add_overwrite(parser)


def _bound(name: str, arguments: argparse.Namespace) -> Callable[[Any], Any]:
    function = getattr(fp.measures, name)
    taken = inspect.signature(function).parameters.keys() & {"dims", "base", "order", "workers"}
    if name in ("concurrence", "delta_le_prime") and arguments.dims not in (None, (2, 2)):
        raise ValueError(f"{name} is defined for two qubits only, not for dims {arguments.dims}")
    return functools.partial(
        function, check=False, **{key: getattr(arguments, key) for key in taken}
    )


@contextlib.contextmanager
def _opened(path: Path | None) -> Iterator[TextIO]:
    if path is None:
        yield sys.stdout
        return
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        yield file


def run(arguments: argparse.Namespace) -> None:
    if arguments.output is not None:
        if arguments.output.exists() and arguments.output.samefile(arguments.input):
            raise ValueError(f"{arguments.output} is the input, and cannot be the output too")
        check_target(arguments.output, arguments.overwrite)
    array = npy.open_array(arguments.input)
    try:
        batch = Batch(array, check=not arguments.no_check)
    except (TypeError, ValueError) as error:
        raise ValueError(str(error).replace("rho", str(arguments.input), 1)) from None
    if arguments.dims is not None:
        batch.subsystems(arguments.dims)
    measures = [_bound(name, arguments) for name in arguments.measures]
    for measure in measures:
        measure(batch.chunk(0, 0))  # A refusal comes before any output.
    size = max(_CHUNK_ENTRIES // batch.dim**2, 2)
    shown = sys.stderr.isatty() and (arguments.output is not None or not sys.stdout.isatty())
    with _opened(arguments.output) as file, progress_bar(shown, batch.count) as advance:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(arguments.measures)
        for start in range(0, batch.count, size):
            chunk = batch.chunk(start, start + size)
            # Adding 0 makes booleans print as 0 and 1.
            columns = [(measure(chunk) + 0).tolist() for measure in measures]
            writer.writerows(zip(*columns, strict=True))
            advance(len(chunk))
