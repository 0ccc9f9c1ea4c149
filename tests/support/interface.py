"""The public interface as JSON values: every documented name, argument and command-line flag."""

import argparse
import dataclasses
import importlib
import inspect

import numpy as np

from fastpurity import cli

MODULES = (
    "",
    "bounds",
    "chamber",
    "closed_forms",
    "families",
    "jit",
    "linalg",
    "measures",
    "studies",
)


def _shown(default):
    """NumPy 1 and 2 show their scalars differently."""
    return repr(default.item() if isinstance(default, np.generic) else default)


def _parameters(function):
    """(name, kind, default) of each parameter."""
    found = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else _shown(p.default)] for p in found
    ]


def _public(module):
    own = (n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__)
    return getattr(module, "__all__", None) or [name for name in own if name[0] != "_"]


def names():
    """Each dotted name, with its parameters if it can be called."""
    found = {}
    for short in MODULES:
        module = importlib.import_module(f"fastpurity.{short}".rstrip("."))
        for name in _public(module):
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            is_warning = inspect.isclass(value) and issubclass(value, Warning)
            found[path] = _parameters(value) if callable(value) and not is_warning else None
            if inspect.isclass(value) and not is_warning:
                fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                found |= {f"{path}.{field.name}": None for field in fields}
                for member, item in inspect.getmembers(value):
                    if member[0] != "_" or member in ("__getitem__", "__iter__"):
                        found[f"{path}.{member}"] = _parameters(item) if callable(item) else None
    return found


def flags():
    """For each command, what argparse knows of each flag and positional argument."""
    (commands,) = (a for a in cli._parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        command: {
            flag: {
                "nargs": action.nargs,
                "required": action.required,
                "choices": action.choices and list(action.choices),
            }
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
        for command, parser in commands.choices.items()
    }
