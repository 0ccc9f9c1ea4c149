"""Put the shards of one run together, or convert one file to another format."""

import argparse
import glob
from pathlib import Path

import fastpurity as fp
from fastpurity._parallel.progress import is_watched
from fastpurity.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="FILE", help="what sample wrote, in any order")
    parser.add_argument("-o", "--output", required=True, help="the .npy, .h5 or .mat file to write")
    options.add_overwrite(parser)


def _files(word: str) -> list[str]:
    """The file of that name, or else those that it matches. Windows' shells expand no wildcard."""
    return [word] if Path(word).exists() else sorted(glob.glob(word)) or [word]  # noqa: PTH207


def run(arguments: argparse.Namespace) -> None:
    options.require_file(arguments.output)
    inputs = [file for word in arguments.inputs for file in _files(word)]
    fp.join(inputs, arguments.output, overwrite=arguments.overwrite, progress=is_watched())
