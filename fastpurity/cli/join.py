"""Put the shards of one run together, or convert one file to another format."""

import argparse

import fastpurity as fp
from fastpurity._parallel.progress import is_watched
from fastpurity.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="FILE", help="what sample wrote, in any order")
    parser.add_argument("-o", "--output", required=True, help="the .npy, .h5 or .mat file to write")
    options.add_overwrite(parser)


def run(arguments: argparse.Namespace) -> None:
    options.require_file(arguments.output)
    fp.join(
        arguments.inputs, arguments.output, overwrite=arguments.overwrite, progress=is_watched()
    )
