"""Compute measures, such as entropy or negativity, of the states in a file.

The output is a table with one row for each state and one column for each measure. The format of the
input is detected from its content.
"""

import argparse
import contextlib
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from fastpurity._checks.arguments import workers
from fastpurity._checks.types import AnyArray
from fastpurity._files import text_tables
from fastpurity._files.records import SavePaths
from fastpurity._files.replacing import replacing
from fastpurity._functions import expressions
from fastpurity._functions.comparisons import as_condition
from fastpurity._parallel.progress import is_watched, progress_bar
from fastpurity.cli import options
from fastpurity.measures import catalogue
from fastpurity.measures.columns import Columns
from fastpurity.reading import _stacks
from fastpurity.storage import _frames


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        type=Path,
        help=".npy, .npz, MATLAB, HDF5 or text file with one density matrix or an array of them",
    )
    options.add_measures(parser, catalogue.number_names())
    parser.add_argument(
        "--dims",
        type=options.sizes,
        metavar="D [D ...]",
        help="subsystem dimensions, such as 2 3; default: those stored in the file, or else the "
        "only possible ones, as for dimension 4 or 9",
    )
    parser.add_argument(
        "-o",
        "--output",
        help="file to write: CSV, or a float64 array if the name ends in .npy; default: CSV on "
        "standard output",
    )
    parser.add_argument(
        "--name",
        metavar="VARIABLE",
        help="variable or data set to read; default: the only one that can hold states",
    )
    parser.add_argument(
        "--kets",
        action="store_true",
        help="read each row as a state vector (ket), and measure its projector",
    )
    parser.add_argument(
        "--batch-axis",
        choices=["first", "last"],
        help="axis that indexes the states: first for (count, N, N), last for (N, N, count); "
        "default: inferred from the shape and the values",
    )
    parser.add_argument(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="decimal mark of a text file, '.' or ','; default: inferred from the text",
    )
    parser.add_argument(
        "--repair",
        action="store_true",
        help="replace each matrix by the nearest density matrix before measuring it, and report "
        "the largest change; a proof of entanglement allows for that matrix's change",
    )
    parser.add_argument(
        "--no-check",
        action="store_true",
        help="do not check that each matrix is a valid density matrix",
    )
    options.add_workers(parser)
    options.add_overwrite(parser)


@contextlib.contextmanager
def _npy_writer(
    path: Path, shape: tuple[int, int]
) -> Iterator[Callable[[Sequence[AnyArray]], object]]:
    """Yield a function that appends a batch of columns to a .npy file of the given final shape."""
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(_frames.npy_header(shape, np.dtype(float)))
        yield lambda columns: file.write(np.column_stack(columns).astype(float).tobytes())


def _output_path(arguments: argparse.Namespace) -> Path | None:
    """The checked path of -o, which must be neither the input nor the input's record."""
    named = Path(arguments.output or "-")
    for path in SavePaths.beside(arguments.input)[:2] if named.exists() else ():
        if path.exists() and named.samefile(path):
            raise ValueError(f"{named} is the input, and cannot be the output too")
    return options.output_file(arguments.output, arguments.overwrite)


def _columns(arguments: argparse.Namespace, stack: _stacks.Stack) -> Columns:
    dim, given = stack.array.shape[-1], arguments.dims
    if given is not None:
        catalogue.checked_dims("dims", given, dim)
    parsed = list(map(expressions.parsed, arguments.measures))
    compares = any(each.is_comparison for each in parsed)
    measures = options.measures_with_options(arguments, parsed, takes_tol=compares)
    if compares and not (arguments.tol or 0) >= 0:
        raise ValueError(f"--tol must be at least 0, not {arguments.tol}")
    bound = [measure.bind_by_name(dim, stack.dims, values) for measure, values in measures]
    for place, each in enumerate(parsed):
        if each.relation:
            bound[place] = as_condition(bound[place], each, arguments.tol)
    count, check = workers(arguments.workers), not arguments.no_check
    return Columns(bound, count, check=check, repair=arguments.repair)


def run(arguments: argparse.Namespace) -> None:
    path, names, done = _output_path(arguments), arguments.measures, 0
    # A progress bar would garble a table that goes to the same terminal.
    shows_progress = is_watched() and (bool(path) or not sys.stdout.isatty())
    reading = arguments.name, arguments.kets, arguments.batch_axis, arguments.decimal
    with _stacks.opened(arguments.input, *reading) as stack:
        columns, count = _columns(arguments, stack), math.prod(stack.batch_shape)
        if path and path.suffix.lower() == ".npy":
            writer = _npy_writer(path, (count, len(names)))
        else:
            writer = text_tables.csv_writer(path or sys.stdout, names)
        with writer as append, progress_bar(shows_progress, count) as advance:
            for batch in stack.batches():
                try:
                    values = columns.of(batch, done, stack.batch_shape)
                except ValueError as error:
                    raise ValueError(f"{arguments.input}: {error}") from None
                append(values)
                done += len(batch)
                advance(len(batch))
    if arguments.repair:
        options.report(
            f"the largest change by --repair: {columns.largest_change:.3g} (Frobenius norm)"
        )
