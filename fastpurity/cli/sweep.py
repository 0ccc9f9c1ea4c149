"""Estimate measures against the purity, as a table and a plot with error bars."""

import argparse
import sys
from typing import Any

import fastpurity as fp
from fastpurity.cli import curves, options
from fastpurity.measures import catalogue


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_ensemble(parser)
    options.add_measures(parser, catalogue.number_names() + catalogue.number_names(states=2))
    parser.add_argument("--size", type=options.count, required=True, help="states at each purity")
    options.add_where(parser)
    parser.add_argument(
        "--method", choices=["random", "sobol"], default="random", help="default: random"
    )
    curves.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    law = options.law(arguments)
    free = fp.Sampler(arguments.dim, **law)
    purities, (sheet, picture) = curves.purities(arguments, free.rank), curves.targets(arguments)
    where = arguments.where or ()
    functions, tests = options.functions_and_conditions(arguments, arguments.measures, where, free)
    asked: dict[str, Any] = {"where": tests or None, "method": arguments.method}
    if not all(fp.Sampler(arguments.dim, purity, **law).exact for purity in list(purities)):
        options.announce_approximation()
    law["rng"] = curves.seed(arguments)
    with curves.running(arguments) as running:
        table = fp.sweep(
            functions, arguments.dim, purities, arguments.size, **law | asked | running
        )
    table.to_csv(sheet or sys.stdout)
    if picture:
        subject = f", {free.ensemble}: {arguments.size:,} states at each purity"
        with curves.drawing(picture, free, subject) as axes:
            table.plot(axes)
    if not table.complete:
        raise KeyboardInterrupt
