"""Options that several commands share, and numbers as people type them."""

import argparse
import sys
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import fastpurity as fp
from fastpurity._files.replacing import check_writable
from fastpurity._functions import conditions
from fastpurity._functions.conditions import Condition
from fastpurity.measures import catalogue
from fastpurity.measures.catalogue import Bound, Measure

#: The options of the measures that are flags, under the same names.
_MEASURE_OPTIONS = "base", "order", "subsystem", "tol", "measured"
_DEFAULT_ORDER = 2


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
    parser.add_argument("--base", type=number, help="of logarithms; default: 2")
    parser.add_argument("--order", type=number, help="of renyi_entropy; default: 2")
    parser.add_argument(
        "--subsystem",
        type=_side,
        metavar="I [I ...]",
        help="a side of the cut, or every; default: 0",
    )
    parser.add_argument("--tol", type=number, help="eigenvalues below it are 0; default: guessed")
    parser.add_argument("--measured", type=int, help="the qubit that discord measures; default: 1")


def _with_flags(arguments: argparse.Namespace, text: str) -> tuple[Measure, dict[str, Any]]:
    """A measure and its options: those in its text, and the flags that it takes."""
    measure, own = catalogue.parsed(text)
    flags = {name: getattr(arguments, name, None) for name in (*measure.defaults, "dims")}
    if flags.get("order", 0) is None:
        flags["order"] = _DEFAULT_ORDER
    return measure, {name: value for name, value in flags.items() if value is not None} | own


def _announce_guessed_dims(arguments: argparse.Namespace, bound: list[Bound], own: Any) -> None:
    cuts = [each.dims for each in bound if each.measure.guesses_a_cut]
    if cuts and len(getattr(arguments, "dims", None) or own or ()) < 2:
        cut, flag = "x".join(map(str, cuts[0])), "--dims" if "dims" in arguments else "--dim AxB"
        report(
            f"no subsystem sizes are known, so the cut is taken as {cut}; {flag} chooses another"
        )


def bound_measures(
    arguments: argparse.Namespace, texts: Sequence[str], dim: int, dims: Any
) -> list[Bound]:
    """Those measures with their flags, checked against states of that size.

    A flag that none of them takes is refused, and guessed subsystem sizes are announced.
    """
    measures = [_with_flags(arguments, text) for text in texts]
    for name in _MEASURE_OPTIONS:
        is_taken = any(name in measure.defaults for measure, _ in measures)
        if getattr(arguments, name) is not None and not is_taken:
            raise ValueError(f"--{name} applies to none of the measures that were named")
    # As the tolerance of is_ppt it is merely useless, but it would make every other measure 0.
    if (arguments.tol or 0) >= 1 and all(measure.name != "is_ppt" for measure, _ in measures):
        raise ValueError("--tol applies to none of the measures unless it is below 1")
    bound = [measure.bind_by_name(dim, dims, given) for measure, given in measures]
    _announce_guessed_dims(arguments, bound, dims)
    return bound


def functions_and_conditions(
    arguments: argparse.Namespace, names: Sequence[str], where: Sequence[str], sampler: fp.Sampler
) -> tuple[dict[str, str], list[Condition]]:
    """The measures by name, and the conditions, each with its flags written into it as options."""

    def spelled(text: str) -> str:
        return catalogue.spelled(*_with_flags(arguments, text))

    tests = list(map(conditions.parsed, where))
    bound_measures(arguments, [*names, *(t.function for t in tests)], sampler.dim, sampler.dims)
    functions = {name: spelled(name) for name in names}
    return functions, [test._replace(function=spelled(test.function)) for test in tests]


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
