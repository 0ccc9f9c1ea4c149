"""Options that several commands share, and numbers as people type them."""

import argparse
import sys
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any

import fastpurity as fp
from fastpurity._files.replacing import check_writable
from fastpurity.measures.catalogue import Bound

#: The options of the measures that are flags, under the same names.
_MEASURE_OPTIONS = "base", "order", "subsystem", "tol", "measured"


def report(message: str) -> None:
    print("fastpurity:", *message.split(), file=sys.stderr)


def number(text: str) -> float:
    """Such as 0.99, 1e-3 or 1/3."""
    top, slash, bottom = text.partition("/")
    try:
        return float(top) / float(bottom) if slash else float(top)
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.99 or 1/3") from None


def count(text: str) -> int:
    """Such as 1000, 1e6 or 1_000_000."""
    try:
        value = Decimal(text)
        if 0 <= value <= 2**62 and value == value.to_integral_value():
            return int(value)
    except ArithmeticError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 2**62, such as 1e6")


def sizes(text: str) -> tuple[int, ...]:
    """Such as 6, 2x3 or 2,3."""
    try:
        return tuple(int(part) for part in text.lower().replace(",", "x").split("x"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 6 or 2x3") from None


def dimension(text: str) -> int | tuple[int, ...]:
    parts = sizes(text)
    return parts[0] if len(parts) == 1 else parts


def _side(text: str) -> tuple[int, ...] | str:
    return "every" if text == "every" else sizes(text)


def measure_name(text: str) -> str:
    return text.lower().replace("-", "_")


def add_ensemble(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "--dim", type=dimension, required=required, help="1 to 4096, or sizes as 2x3"
    )
    parser.add_argument(
        "--ensemble", help="flat (default), hilbert-schmidt or hs, bures, induced, separable"
    )
    parser.add_argument("--terms", type=int, metavar="K", help="of the separable ensemble")
    parser.add_argument("--ancilla", type=int, metavar="K", help="of the induced ensemble")


def ensemble(arguments: argparse.Namespace) -> str | fp.Induced | fp.Separable:
    name: str = arguments.ensemble or ("flat" if arguments.ancilla is None else "induced")
    if arguments.terms is not None:
        if name.lower() != "separable" or arguments.ancilla is not None:
            raise ValueError("--terms K needs --ensemble separable")
        return fp.Separable(arguments.terms)
    if (name.lower() == "induced") != (arguments.ancilla is not None):
        raise ValueError("--ancilla K is needed by --ensemble induced, and fits no other ensemble")
    return name if arguments.ancilla is None else fp.Induced(arguments.ancilla)


def add_drawing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rank", type=int, help="the number of non-zero eigenvalues")
    parser.add_argument("--real", action="store_true", help="real symmetric states")
    parser.add_argument("--seed", type=int, help="default: a fresh one, which is kept or shown")
    add_workers(parser)


def law(arguments: argparse.Namespace) -> dict[str, Any]:
    if arguments.seed is not None and arguments.seed < 0:
        raise ValueError(f"--seed must not be negative, but is {arguments.seed}")
    return {"ensemble": ensemble(arguments), "rank": arguments.rank, "real": arguments.real}


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, help="threads to use; default: all")


def add_where(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--where",
        action="append",
        metavar="CONDITION",
        help="such as 'not is_ppt' or 'negativity > 0.1'; give it again for more",
    )


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace existing files")


def add_measures(parser: argparse.ArgumentParser, names: list[str]) -> None:
    parser.add_argument(
        "measures",
        nargs="+",
        type=measure_name,
        choices=names,
        metavar="MEASURE",
        help=", ".join(names),
    )
    add_measure_options(parser)


def add_measure_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--base", type=number, default=2, help="of logarithms; default: 2")
    parser.add_argument("--order", type=number, default=2, help="of renyi_entropy; default: 2")
    parser.add_argument(
        "--subsystem",
        type=_side,
        metavar="I [I ...]",
        help="a side of the cut, or every; default: 0",
    )
    parser.add_argument("--tol", type=number, help="of is_ppt; default: the rounding error")
    parser.add_argument("--measured", type=int, help="the qubit that discord measures; default: 1")


def measure_options(arguments: argparse.Namespace, taken: Iterable[str]) -> dict[str, Any]:
    """The flags that were given, among the options `taken`."""
    given = {name: getattr(arguments, name) for name in _MEASURE_OPTIONS if name in taken}
    return {name: value for name, value in given.items() if value is not None}


def refuse_ignored_flags(arguments: argparse.Namespace, measures: Iterable[Bound]) -> None:
    taken = {name for bound in measures for name in bound.measure.defaults}
    for name in "subsystem", "tol", "measured":
        if getattr(arguments, name) is not None and name not in taken:
            raise ValueError(f"--{name} applies to none of the measures that were named")


def announce_guessed_cut(measures: Iterable[Bound], known: Any, flag: str) -> None:
    cuts = {bound.dims for bound in measures if bound.measure.guesses_a_cut}
    if cuts and len(known or ()) < 2:
        cut = "x".join(map(str, cuts.pop()))
        report(
            f"no subsystem sizes are known, so the cut is taken as {cut}; {flag} chooses another"
        )


def announce_approximation() -> None:
    report("this law is approximate: its spectra come from a Markov chain, not an exact sampler")


def output_file(text: str | None, overwrite: bool) -> Path | None:
    """A checked path, or None for standard output."""
    if text in (None, "-"):
        return None
    if text.endswith("/"):
        raise IsADirectoryError(f"cannot write {text}: it is a folder; name a file inside it")
    check_writable(Path(text), overwrite)
    return Path(text)


def refuse_standard_output(text: str) -> None:
    if text == "-":
        raise ValueError("states cannot go to standard output; give -o a file, such as states.npy")
