"""What the commands that follow a curve of purities share: its points, files and cluster."""

import argparse
import contextlib
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import fastpurity as fp
from fastpurity._checks.optional import imported
from fastpurity._files.replacing import replacing
from fastpurity._parallel.progress import is_watched
from fastpurity.cli import options

_POINTS, _MOST_POINTS = 20, 100_000
_PICTURES = ".pdf", ".png", ".svg"


def _numbers(text: str) -> list[float]:
    return list(map(options.number, text.split()))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    ends: Any = {"type": options.number, "metavar": "P"}
    parser.add_argument("--from", dest="low", **ends, help="default: the least purity")
    parser.add_argument("--to", dest="high", **ends, help="default: 1")
    parser.add_argument("--points", type=options.count, help=f"evenly spaced; default: {_POINTS}")
    parser.add_argument("--purities", type=_numbers, metavar="P [P ...]", help="instead of those")
    parser.add_argument("-o", "--output", help="the CSV file; default: standard output")
    parser.add_argument("--plot", metavar="FILE", help="a .pdf, .png or .svg file to draw")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")
    options.add_drawing(parser)
    options.add_overwrite(parser)


def purities(arguments: argparse.Namespace, rank: int) -> Any:
    low, high, points = arguments.low, arguments.high, arguments.points
    if arguments.purities is not None:
        if (low, high, points) != (None, None, None):
            arguments.refuse("--purities does not go with --from, --to or --points")
        return arguments.purities
    if points is not None and not 1 <= points <= _MOST_POINTS:
        raise ValueError(f"--points must be from 1 to {_MOST_POINTS}, not {points}")
    with np.errstate(invalid="ignore"):
        return np.linspace(
            1 / rank if low is None else low, 1 if high is None else high, points or _POINTS
        )


def targets(arguments: argparse.Namespace) -> tuple[Path | None, Path | None]:
    """The table's file and the plot's, checked."""
    if arguments.plot is not None:
        if not arguments.plot.lower().endswith(_PICTURES):
            raise ValueError(f"--plot must end in one of {', '.join(_PICTURES)}")
        imported("matplotlib.figure")
    sheet, picture = (
        options.output_file(text, arguments.overwrite)
        for text in (arguments.output, arguments.plot)
    )
    if sheet and picture and sheet.resolve() == picture.resolve():
        raise ValueError(f"{sheet} cannot be both the table and the plot")
    return sheet, picture


def seed(arguments: argparse.Namespace) -> int:
    if arguments.seed is not None:
        if arguments.seed < 0:
            raise ValueError(f"--seed must not be negative, but is {arguments.seed}")
        return int(arguments.seed)
    options.report(f"--seed {(fresh := secrets.randbits(63))} would repeat this run")
    return fresh


@contextlib.contextmanager
def running(arguments: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Yields `workers`, `client` and `progress`."""
    address = arguments.scheduler
    with imported("distributed").Client(address) if address else contextlib.nullcontext() as client:
        yield {"workers": arguments.workers, "client": client, "progress": is_watched()}


@contextlib.contextmanager
def drawing(path: Path, sampler: fp.Sampler, subject: str) -> Iterator[Any]:
    """Yields the axes of a figure, and then saves it."""
    figure = imported("matplotlib.figure").Figure(layout="constrained")
    yield (axes := figure.subplots())
    axes.set_title(" × ".join(map(str, sampler.dims or [sampler.dim])) + subject)
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=150)
