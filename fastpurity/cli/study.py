"""Redo the paper's studies: each writes a figure, and its numbers as CSV."""

import argparse

import fastpurity as fp
from fastpurity.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = [*fp.studies.NAMES, "all"]
    parser.add_argument(
        "name", type=str.lower, choices=names, metavar="NAME", help=", ".join(names)
    )
    parser.add_argument("-o", "--output", required=True, metavar="FOLDER", help="made if missing")
    parser.add_argument(
        "--size", type=options.count, help="states in each sample; default: the study's own"
    )
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    parser.add_argument(
        "--format",
        nargs="+",
        choices=list(fp.studies.FORMATS),
        default=["png"],
        help="default: png",
    )
    options.add_overwrite(parser)


def run(arguments: argparse.Namespace) -> None:
    paths = fp.studies.run(
        arguments.name,
        arguments.output,
        size=arguments.size,
        seed=arguments.seed,
        overwrite=arguments.overwrite,
        formats=arguments.format,
    )
    print(*paths, sep="\n")
