"""Sample random density matrices, or their eigenvalues, and write them to a file.

The file is written in batches, so it may be larger than memory. A metadata record with the
parameters and the seed is stored inside a .h5 or .mat file, and beside a .npy file as OUTPUT.json.
--dim and --size are required, unless you resume a run.
"""

import argparse
import re
from pathlib import Path
from typing import Any

import fastpurity as fp
from fastpurity._files import records
from fastpurity._files.records import Record
from fastpurity._functions.expressions import names_users_function
from fastpurity._parallel.progress import is_watched
from fastpurity.cli import options
from fastpurity.reading import _saved

# Without --dim the sampler comes from the record of the resumed run, and these flags are errors.
_SAMPLER_FLAGS = (
    "ensemble",
    "ancilla",
    "terms",
    "purity",
    "between",
    "uniform",
    "rank",
    "real",
    "dtype",
    "seed",
)


def _shard(text: str) -> tuple[int, int]:
    try:
        index, count = map(int, text.split("/"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a shard such as 3/16") from None
    return index, count


def _label(text: str) -> tuple[str, str]:
    """A label's name and its measure. Without NAME=, the measure's text is the name."""
    named = re.fullmatch(r"(\w+)=([^=].*)", text)
    measure = options.measure_text(named[2] if named else text)
    return named[1] if named else measure, measure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_ensemble(parser, required=False)
    purity = parser.add_mutually_exclusive_group()
    purity.add_argument(
        "--purity",
        type=options.number,
        help="purity Tr(rho^2) of every state, such as 0.99 or 1/3; default: unconstrained",
    )
    ends: Any = {"type": options.number, "nargs": 2, "metavar": ("LOW", "HIGH")}
    purity.add_argument(
        "--between",
        **ends,
        help="restrict the ensemble to this purity interval, within which the purity keeps the "
        "ensemble's own distribution",
    )
    purity.add_argument(
        "--uniform", **ends, help="draw the purity of each state uniformly from this interval"
    )
    parser.add_argument(
        "--size",
        type=options.count,
        help="number of states, such as 1e6; with --shard, the total over all shards",
    )
    parser.add_argument(
        "-o", "--output", required=True, help="file to write: .npy, .h5 (HDF5) or .mat (MATLAB)"
    )
    parser.add_argument(
        "--kind",
        choices=["states", "spectra"],
        help="store the density matrices (states) or only their eigenvalues (spectra); default: "
        "states",
    )
    parser.add_argument(
        "--dtype",
        help="data type of the states: complex128 (default) or complex64; with --real, float64 "
        "(default) or float32",
    )
    parser.add_argument(
        "--labels",
        nargs="+",
        type=_label,
        metavar="[NAME=]MEASURE",
        help="measures to store with each state in a .h5 or .mat file, such as purity or "
        "'violates=chsh > 2'; 'fastpurity measure --help' lists the measures",
    )
    options.add_where(parser)
    options.add_measure_options(parser)
    parser.add_argument(
        "--limit",
        type=options.count,
        help="maximum number of states to try for --where; default: give up after a long stretch "
        "without a match",
    )
    parser.add_argument(
        "--start",
        type=options.count,
        help="index of the first state in the seed's sequence, for example to extend a data set; "
        "default: 0",
    )
    parser.add_argument(
        "--shard",
        type=_shard,
        metavar="I/N",
        help="write only shard I of N, counting from 0, as in an array job; needs --seed; "
        "'fastpurity join' combines the shards",
    )
    options.add_sampling(parser)
    parser.add_argument(
        "--resume",
        action="store_true",
        help="continue an interrupted run; with -o alone, the other settings are read from the "
        "run's record",
    )
    options.add_overwrite(parser)


def _sampler(arguments: argparse.Namespace, stored: Record | None) -> fp.Sampler:
    if arguments.dim is None:
        for flag in _SAMPLER_FLAGS:
            if (value := getattr(arguments, flag)) is not None and value is not False:
                arguments.usage_error(
                    f"--{flag} needs --dim; omit both to resume with the stored settings"
                )
        return fp.Sampler.from_recipe(stored or {}, arguments.workers)
    purity = fp.Uniform(*arguments.uniform) if arguments.uniform else arguments.purity
    return fp.Sampler(
        arguments.dim,
        fp.Between(*arguments.between) if arguments.between else purity,
        **options.sampler_arguments(arguments),
        dtype=arguments.dtype,
        # A resumed run keeps the seed that was generated for it.
        rng=(stored or {}).get("seed") if arguments.seed is None else arguments.seed,
        workers=arguments.workers,
    )


def _contents(
    arguments: argparse.Namespace, stored: Record | None, sampler: fp.Sampler
) -> dict[str, Any]:
    """The arguments of `save` that say what to write.

    If a resumed run lacks --dim or --size, its record supplies the values of missing flags.
    """
    if len(labels := dict(arguments.labels or ())) < len(arguments.labels or ()):
        raise ValueError("--labels must not repeat a name")
    # The record of a resumed run may supply the dims and the bipartition, so `save` checks those.
    measures, where = options.functions_and_conditions(
        arguments, records.measured(labels), arguments.where or [], None if stored else sampler
    )
    flags = {name: getattr(arguments, name) for name in ("kind", "limit", "start", "shard")}
    flags |= {"total": arguments.size, "labels": labels | measures or None, "where": where or None}
    given = {name: value for name, value in flags.items() if value is not None}
    if stored is None or None not in (arguments.dim, arguments.size):
        return given
    if arguments.shard and arguments.size is None:
        arguments.usage_error("--shard needs --size")
    stored_labels = records.labels_of(stored)
    for what, texts in ("condition", stored.get("where") or ()), ("label", stored_labels.values()):
        if any(map(names_users_function, texts)):
            raise ValueError(
                f"the run's {what} is a Python function, so fastpurity.save must resume it"
            )
    names = ["kind", "where", *([] if arguments.shard else ["start", "total"])]
    resumed = {name: records.complete(stored)[name] for name in names}
    return resumed | {"labels": stored_labels} | given


def run(arguments: argparse.Namespace) -> None:
    options.require_file(arguments.output)
    paths = records.SavePaths.beside(Path(arguments.output))
    stored = _saved.record_of_run(paths) if arguments.resume else None
    if stored is None and None in (arguments.dim, arguments.size):
        nothing = f", since {arguments.output} has no run to resume" if arguments.resume else ""
        arguments.usage_error(f"--dim and --size are required{nothing}")
    if arguments.shard and arguments.seed is None and stored is None:
        raise ValueError("--shard needs --seed, so that all shards belong to one run")
    if arguments.kind == "spectra" and arguments.dtype is not None:
        raise ValueError("--dtype is for states; spectra are always float64")
    sampler = _sampler(arguments, stored)
    contents = _contents(arguments, stored, sampler)
    options.report_if_approximate([sampler])
    flags = {"resume": arguments.resume, "overwrite": arguments.overwrite}
    fp.save(arguments.output, sampler, **contents, **flags, progress=is_watched())
