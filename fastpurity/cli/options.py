"""Options that several commands share, and numbers as people type them."""

import argparse
from decimal import Decimal

import fastpurity as fp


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


def add_ensemble(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--dim", type=dimension, required=True, help="1 to 1024, or sizes as 2x3")
    parser.add_argument("--ensemble", help="flat (default), hilbert-schmidt or hs, bures, induced")
    parser.add_argument("--ancilla", type=int, metavar="K", help="of the induced ensemble")


def ensemble(arguments: argparse.Namespace) -> str | fp.Induced:
    name: str = arguments.ensemble or ("flat" if arguments.ancilla is None else "induced")
    if (name.lower() == "induced") != (arguments.ancilla is not None):
        raise ValueError("--ancilla K is needed by --ensemble induced, and fits no other ensemble")
    return name if arguments.ancilla is None else fp.Induced(arguments.ancilla)


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace existing files")
