"""Search for the least and the greatest value of measures at each purity."""

import argparse
import sys

import numpy as np

import fastpurity as fp
from fastpurity._files import text_tables
from fastpurity.cli import curves, options
from fastpurity.measures import catalogue

_SEARCHES = {"min": fp.minimize, "max": fp.maximize}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--dim", type=options.dimension, required=True, help="such as 2x3")
    names = [name for name in catalogue.number_names() if not catalogue.named(name).is_boolean]
    options.add_measures(parser, names)
    parser.add_argument("--starts", type=int, default=16, help="of each search; default: 16")
    curves.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    sampling = options.sampler_arguments(arguments)
    sampler = fp.Sampler(arguments.dim, **sampling)
    purities = curves.purities(arguments, sampler.rank)
    table_path, plot_path = curves.output_paths(arguments)
    functions, _ = options.functions_and_conditions(arguments, arguments.measures, (), sampler)
    columns = {"purity": purities}
    sampling |= {"rng": curves.seed(arguments), "starts": arguments.starts}
    with curves.runner_arguments(arguments) as runner:
        for name, function in functions.items():
            for end, search in _SEARCHES.items():
                found = search(function, arguments.dim, purities, **sampling, **runner)
                columns[f"{name}_{end}"] = np.asarray(found.value)
                columns[f"{name}_{end}_agreeing"] = np.asarray(found.agreeing)
    text_tables.write_csv(table_path or sys.stdout, columns)
    if plot_path:
        with curves.plot_axes(plot_path, sampler, ": the least and the greatest found") as axes:
            order = np.argsort(purities)
            for name in functions:
                ends = [columns[f"{name}_{end}"][order] for end in _SEARCHES]
                area = axes.fill_between(purities[order], *ends, alpha=0.25, label=name)
                axes.plot(purities[order], np.transpose(ends), ".-", c=area.get_facecolor()[0, :3])
            axes.set_xlabel("purity")
            axes.legend()
