"""The command line. Each command is a module with `add_arguments` and `run`."""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from numba.core import event

from fastpurity import __version__
from fastpurity.cli import cdf, measure, sample, study

_COMMANDS = {"sample": sample, "cdf": cdf, "measure": measure, "study": study}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _report(f"error: {message} (see {self.prog} --help)")
        sys.exit(2)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first run."""

    given = False

    def on_start(self, _: Any) -> None:
        if not self.given:
            self.given = True
            _report("compiling kernels for this machine; later runs reuse them")

    def on_end(self, _: Any) -> None:
        pass


def _report(message: str) -> None:
    print("fastpurity:", *message.split(), file=sys.stderr)


def _parser() -> _Parser:
    parser = _Parser(prog="fastpurity", description="Random density matrices at a chosen purity.")
    parser.add_argument("--version", action="version", version=f"fastpurity {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        module.add_arguments(
            commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    arguments = _parser().parse_args(measure.join_dims(sys.argv[1:] if argv is None else argv))
    try:
        with event.install_listener("numba:compile", _CompileNotice()):
            _COMMANDS[arguments.command].run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # A reader such as `head` has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        _report("interrupted" + ("; go on with --resume" if arguments.command == "sample" else ""))
        return 130
    except OSError as error:
        _report(
            f"error: {error.strerror or error}" + (f": {error.filename}" if error.filename else "")
        )
        return 1
    except (ValueError, TypeError, MemoryError, ImportError) as error:
        _report(f"error: {error}")
        return 1
    return 0
