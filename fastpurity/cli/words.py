"""The words of a command: those that argparse cannot take as typed, and flags in messages."""

import itertools
import re
from collections.abc import Container, Sequence

# Each takes several numbers, and the names of measures may follow them.
_LISTS = {"--dims": "x", "--subsystem": ",", "--purities": " "}
# Abbreviations that worked before a later flag began with the same letters.
_ABBREVIATIONS = {
    "measure": {"--n": "--no-check", "--d": "--dims", "--b": "--base", "--ba": "--base"},
    "sample": {"--w": "--workers", "--l": "--labels", "--b": "--between", "--t": "--terms"},
    "sweep": {"--w": "--workers", "--m": "--measured", "--me": "--measured"},
}


def _is_number(word: str) -> bool:
    return (word[:1].isdigit() and not word.strip("0123456789./eE+-")) or (
        word[:1] == "." and word[1:].isdigit()
    )


def prepared(argv: Sequence[str]) -> list[str]:
    """Make `--dims 2 3` one word, or argparse would take the measures that follow for sizes."""
    known = _ABBREVIATIONS.get(argv[0] if argv else "", {})
    parts = (word.partition("=") for word in argv)
    words = [known.get(flag, flag) + sign + value for flag, sign, value in parts]
    for flag, joint in _LISTS.items():
        if flag in words:
            start = words.index(flag) + 1
            if numbers := list(itertools.takewhile(_is_number, words[start:])):
                words[start : start + len(numbers)] = [joint.join(numbers)]
    return words


def with_flags(message: str, options: Container[str]) -> str:
    """The library's message, with this command's flag in place of each name in backticks."""

    def flag(found: re.Match[str]) -> str:
        name = "repair" if found[1] == "nearest_state" else found[1]
        return f"--{name.replace('_', '-')}" if name in options else found[0]

    return re.sub(r"`(\w+)`", flag, message)
