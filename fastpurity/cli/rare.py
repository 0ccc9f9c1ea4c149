"""Estimate a share that is too small to count, against the purity."""

import argparse
import sys
from typing import Any

import numpy as np

import fastpurity as fp
from fastpurity._files import text_tables
from fastpurity._functions import conditions
from fastpurity.cli import curves, options

_COLUMNS = "purity", "share", "stderr", "low", "high", "evaluations"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_ensemble(parser)
    parser.add_argument("bound", metavar="CONDITION", help="such as 'ppt_margin >= 0'")
    parser.add_argument("--error", type=options.number, default=0.1, help="relative; default: 0.1")
    options.add_measure_options(parser)
    curves.add_arguments(parser)


def _bound(condition: conditions.Condition) -> dict[str, Any]:
    if condition.relation in ("", "not"):
        raise ValueError(
            "the condition must compare a measure with a number, as in 'ppt_margin >= 0', since "
            "booleans are a plateau"
        )
    name, outwards = ("at_least", np.inf) if ">" in condition.relation else ("at_most", -np.inf)
    strict = np.nextafter(condition.threshold, outwards)
    return {name: condition.threshold if "=" in condition.relation else float(strict)}


def run(arguments: argparse.Namespace) -> None:
    law = options.law(arguments)
    free = fp.Sampler(arguments.dim, **law)
    _, (condition,) = options.functions_and_conditions(arguments, (), [arguments.bound], free)
    asked = _bound(condition) | {"error": arguments.error}
    purities, (sheet, picture) = curves.purities(arguments, free.rank), curves.targets(arguments)
    law["rng"] = np.random.default_rng(curves.seed(arguments))
    samplers = [fp.Sampler(arguments.dim, purity, **law) for purity in purities]
    if not all(sampler.exact for sampler in samplers):
        options.announce_approximation()
    rows: list[tuple[float, ...]] = []
    failure: BaseException | None = None
    with curves.running(arguments) as running:
        for sampler in samplers:
            try:
                found = fp.rare_share(condition.function, sampler, **asked | running)
                rows.append((found.share, found.stderr, *found.interval(), found.evaluations))
            except RuntimeError as error:  # The other purities are still worth having.
                rows.append((np.nan, np.nan, np.nan, np.nan, 0))
                if len(samplers) > 1:
                    options.report(f"warning: no share at purity {sampler.purity:.6g}: {error}")
                failure = error
            except KeyboardInterrupt as interrupt:
                failure = interrupt
                break
    if failure and not any(row[-1] for row in rows):
        raise failure
    columns = dict(
        zip(_COLUMNS, map(np.array, (purities[: len(rows)], *zip(*rows, strict=True))), strict=True)
    )
    text_tables.write_csv(sheet or sys.stdout, columns)
    if picture:
        with curves.drawing(picture, free, f", {free.ensemble}: {condition}") as axes:
            order = np.argsort(columns["purity"])
            purity, share, low, high = (
                columns[k][order] for k in ("purity", "share", "low", "high")
            )
            axes.errorbar(purity, share, (share - low, high - share), marker=".", capsize=2)
            axes.set(xlabel="purity", ylabel="share, with its 95% interval", yscale="log")
    if isinstance(failure, KeyboardInterrupt):
        raise failure
