"""The flags that several commands have in common, and the parsers of their values."""

import argparse
import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import fastpurity as fp
from fastpurity._files.replacing import check_writable
from fastpurity._functions import expressions
from fastpurity._functions.expressions import Expression
from fastpurity.measures.catalogue import Measure

#: The arguments of measures that have a flag of the same name.
_MEASURE_OPTIONS = "base", "order", "subsystem", "tol", "measured", "effort"
_DEFAULT_ORDER = 2


def report(message: str) -> None:
    """Print a message on standard error, as one line."""
    print("fastpurity:", *message.split(), file=sys.stderr)


def number(text: str) -> float:
    """Parse a number such as 0.99, 1e-3 or 1/3."""
    top, slash, bottom = text.partition("/")
    try:
        return float(top) / float(bottom) if slash else float(top)
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.99 or 1/3") from None


def count(text: str) -> int:
    """Parse a whole number such as 1000, 1e6 or 1_000_000."""
    try:
        value = Decimal(text)
        if 0 <= value <= 2**62 and value == value.to_integral_value():
            return int(value)
    except ArithmeticError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 2**62, such as 1e6")


def sizes(text: str) -> tuple[int, ...]:
    """Parse subsystem sizes or indices, such as 6, 2x3 or 2,3."""
    try:
        return tuple(int(size) for size in text.lower().replace(",", "x").split("x"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 6 or 2x3") from None


def dimension(text: str) -> int | tuple[int, ...]:
    dims = sizes(text)
    return dims[0] if len(dims) == 1 else dims


def _subsystem(text: str) -> tuple[int, ...] | str:
    return "every" if text == "every" else sizes(text)


def measure_text(text: str) -> str:
    """The text with its measure's name in lower case and with underscores. The rest is as typed."""
    return re.sub(r"^(not\s+)?[\w-]+", lambda name: name[0].lower().replace("-", "_"), text)


def add_ensemble(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "--dim",
        type=dimension,
        required=required,
        help="Hilbert-space dimension, up to 4096, or subsystem dimensions such as 2x3",
    )
    parser.add_argument(
        "--ensemble",
        help="random-state ensemble: flat (eigenvalues uniform on the simplex), hilbert-schmidt "
        "(or hs), bures, induced or separable; default: flat, or induced if --ancilla is "
        "given",
    )
    parser.add_argument(
        "--terms",
        type=int,
        metavar="K",
        help="number of product states in each mixture of the separable ensemble; default: twice "
        "the dimension",
    )
    parser.add_argument(
        "--ancilla",
        type=int,
        metavar="K",
        help="dimension of the ancilla that is traced out in the induced ensemble",
    )


def ensemble(arguments: argparse.Namespace) -> str | fp.Induced | fp.Separable:
    name: str = arguments.ensemble or ("flat" if arguments.ancilla is None else "induced")
    if arguments.terms is not None:
        if name.lower() != "separable" or arguments.ancilla is not None:
            raise ValueError("--terms K needs --ensemble separable")
        return fp.Separable(arguments.terms)
    if (name.lower() == "induced") != (arguments.ancilla is not None):
        raise ValueError("--ensemble induced needs --ancilla K, and no other ensemble accepts it")
    return name if arguments.ancilla is None else fp.Induced(arguments.ancilla)


def add_sampling(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rank", type=int, help="maximum number of non-zero eigenvalues; default: no restriction"
    )
    parser.add_argument(
        "--real",
        action="store_true",
        help="use real symmetric density matrices instead of complex ones",
    )
    parser.add_argument(
        "--seed",
        type=int,
        help="random seed, for reproducible results; default: a fresh seed, which 'sample' stores "
        "in the metadata record and other commands print",
    )
    add_workers(parser)


def sampler_arguments(arguments: argparse.Namespace) -> dict[str, Any]:
    """Check --seed, and return `rank`, `real` and, if the command has that flag, `ensemble`."""
    if arguments.seed is not None and arguments.seed < 0:
        raise ValueError(f"--seed must not be negative, but is {arguments.seed}")
    chosen = {"ensemble": ensemble(arguments)} if "ensemble" in arguments else {}
    return {**chosen, "rank": arguments.rank, "real": arguments.real}


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers", type=int, help="number of threads; default: all available cores"
    )


def add_where(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--where",
        action="append",
        metavar="CONDITION",
        help="keep only the states that meet this condition, such as 'not is_ppt' or 'negativity "
        "> 0.1'; repeat the flag to add conditions",
    )


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--overwrite", action="store_true", help="replace output files that already exist"
    )


def add_measures(parser: argparse.ArgumentParser, names: list[str]) -> None:
    def checked(text: str) -> str:
        try:
            expressions.parsed(text := measure_text(text), allowed=names)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        return text

    forms = "'renyi_entropy(order=3)'" + ", or a condition such as 'chsh > 2'" * ("is_ppt" in names)
    listed = f"one or more of: {', '.join(names)}; or a measure with options, such as {forms}"
    parser.add_argument("measures", nargs="+", type=checked, metavar="MEASURE", help=listed)
    add_measure_options(parser)


def add_measure_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--base",
        type=number,
        help="base of the logarithms in entropies and related measures; default: 2",
    )
    parser.add_argument("--order", type=number, help="order of renyi_entropy; default: 2")
    parser.add_argument(
        "--subsystem",
        type=_subsystem,
        metavar="I [I ...]",
        help="indices of the subsystems on one side of the bipartition, or 'every' for all "
        "bipartitions (is_ppt and ppt_margin only); needed for three or more subsystems",
    )
    parser.add_argument(
        "--tol",
        type=number,
        help="tolerance below which an eigenvalue counts as zero; default: estimated from the "
        "precision of the matrix entries",
    )
    parser.add_argument(
        "--measured",
        type=int,
        help="subsystem (0 or 1, a qubit) that is measured for discord and classical_correlation; "
        "default: 1",
    )
    parser.add_argument(
        "--effort",
        type=number,
        help="multiplier for the work that is_separable and is_entangled may spend before leaving "
        "a state undecided; default: 1",
    )


def _measure_and_options(
    arguments: argparse.Namespace, expression: Expression
) -> tuple[Measure, dict[str, Any]]:
    """An expression's measure and its options. An option in the text overrides its flag."""
    measure, written = expressions.parsed_call(expression.function)
    flags = {name: getattr(arguments, name, None) for name in (*measure.defaults, "dims")}
    if flags.get("order", 0) is None:
        flags["order"] = _DEFAULT_ORDER
    return measure, {name: value for name, value in flags.items() if value is not None} | written


def measures_with_options(
    arguments: argparse.Namespace, given: Sequence[Expression], takes_tol: bool = False
) -> list[tuple[Measure, dict[str, Any]]]:
    """Each expression's measure and options. Raises ValueError for a flag that none takes.

    `takes_tol` says that the command has a use of its own for --tol.
    """
    as_typed = [expressions.parsed_call(each.function) for each in given]
    measures = [_measure_and_options(arguments, each) for each in given]
    for name in _MEASURE_OPTIONS:
        is_taken = any(name in measure.defaults.keys() - written for measure, written in as_typed)
        if getattr(arguments, name) is not None and not (is_taken or (takes_tol and name == "tol")):
            raise ValueError(f"--{name} applies to none of the measures that were named")
    return measures


def functions_and_conditions(
    arguments: argparse.Namespace,
    functions: Mapping[str, str],
    conditions: Sequence[str],
    sampler: fp.Sampler | None,
    use: str = "condition",
) -> tuple[dict[str, Any], list[Expression]]:
    """Check and return the functions, by name, and the conditions or constraints.

    Flags are written into each measure's text, as in "renyi_entropy(order=3)". With a `sampler`,
    the measures are also checked against its dims, before the command starts any work.
    """

    def with_flags(each: Expression) -> Expression:
        return each._replace(function=expressions.spelled(*_measure_and_options(arguments, each)))

    named = {name: expressions.parsed(text) for name, text in functions.items()}
    listed = [expressions.parsed(measure_text(text), use) for text in conditions]
    for measure, options in measures_with_options(arguments, [*named.values(), *listed]):
        if sampler is not None:
            measure.bind_by_name(sampler.dim, sampler.dims, options)
    return {name: with_flags(each) for name, each in named.items()}, list(map(with_flags, listed))


def report_if_approximate(samplers: Iterable[fp.Sampler]) -> None:
    if not all(sampler.exact for sampler in samplers):
        report(
            "sampling is approximate for these parameters: the eigenvalues come from Markov chain "
            "Monte Carlo (MCMC), not from an exact sampler"
        )


def output_file(text: str | None, overwrite: bool) -> Path | None:
    """A path that may be written, or None if `text` is None or "-", for standard output."""
    if text in (None, "-"):
        return None
    if text.endswith(("/", os.sep)):
        raise IsADirectoryError(f"cannot write {text}: it is a folder; name a file inside it")
    check_writable(Path(text), overwrite)
    return Path(text)


def require_file(text: str) -> None:
    if text == "-":
        raise ValueError("states cannot go to standard output; give -o a file, such as states.npy")
