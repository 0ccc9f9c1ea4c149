"""Stream random states or spectra to a .npy file."""

import argparse
import sys

import fastpurity as fp
from fastpurity._files import records
from fastpurity.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_ensemble(parser)
    purity = parser.add_mutually_exclusive_group()
    purity.add_argument("--purity", type=options.number, help="such as 0.99 or 1/3; default: free")
    purity.add_argument(
        "--between",
        type=options.number,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="a band of purities",
    )
    parser.add_argument("--size", type=options.count, required=True, help="such as 1000 or 1e6")
    parser.add_argument("--seed", type=int, help="default: a fresh one, kept in OUTPUT.json")
    parser.add_argument("-o", "--output", required=True, help="the .npy file to write")
    parser.add_argument("--kind", choices=["states", "spectra"], default="states")
    parser.add_argument("--rank", type=int, help="the number of non-zero eigenvalues")
    parser.add_argument("--real", action="store_true", help="real symmetric states")
    parser.add_argument("--dtype", help="complex128 or complex64; float64 or float32 with --real")
    parser.add_argument("--workers", type=int, help="threads to use; default: all")
    parser.add_argument("--resume", action="store_true", help="go on with an interrupted run")
    options.add_overwrite(parser)


def _seed(arguments: argparse.Namespace) -> int | None:
    """A resumed run keeps the seed that was generated for it."""
    seed: int | None = arguments.seed
    if seed is not None and seed < 0:
        raise ValueError(f"--seed must not be negative, but is {seed}")
    if seed is None and arguments.resume:
        paths = records.RunPaths.beside(arguments.output)
        for path in paths.partial_record, paths.record:
            if path.exists():
                return records.read(path).get("seed")
    return seed


def run(arguments: argparse.Namespace) -> None:
    if arguments.kind == "spectra" and arguments.dtype is not None:
        raise ValueError("--dtype is for states; spectra are always float64")
    sampler = fp.Sampler(
        arguments.dim,
        fp.Between(*arguments.between) if arguments.between else arguments.purity,
        ensemble=options.ensemble(arguments),
        rank=arguments.rank,
        real=arguments.real,
        dtype=arguments.dtype,
        rng=_seed(arguments),
        workers=arguments.workers,
    )
    fp.save(
        arguments.output,
        sampler,
        arguments.size,
        kind=arguments.kind,
        resume=arguments.resume,
        overwrite=arguments.overwrite,
        progress=sys.stderr.isatty(),
    )
