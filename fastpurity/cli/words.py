"""Rewrite the arguments before argparse reads them, and put flags into the library's messages."""

import itertools
import re
from collections.abc import Container, Sequence

# The flags that take several numbers, each with the separator that joins them into one word.
_SEPARATORS = {"--dims": "x", "--subsystem": ",", "--purities": " "}
# The flag for an argument or a function of the library, in a command that has none of that name.
_OTHER_FLAGS = {"nearest_state": "repair", "dims": "dim"}


def _is_number(word: str) -> bool:
    return (word[:1].isdigit() and not word.strip("0123456789./eE+-")) or (
        word[:1] == "." and word[1:].isdigit()
    )


def prepared(argv: Sequence[str]) -> list[str]:
    """The words of a command, with `--dims 2 3` made `--dims 2x3`.

    With several words as a flag's value, argparse would also take the measures that follow them.
    """
    words = list(argv)
    for flag, separator in _SEPARATORS.items():
        if flag in words:
            start = words.index(flag) + 1
            if numbers := list(itertools.takewhile(_is_number, words[start:])):
                words[start : start + len(numbers)] = [separator.join(numbers)]
    return words


def with_flags(message: str, options: Container[str]) -> str:
    """A library message, with each `name` or `name=value` made a flag if it is among `options`."""

    def flag(found: re.Match[str]) -> str:
        name, value = found.groups("")
        name = name if name in options else _OTHER_FLAGS.get(name, name)
        typed = value.strip("()'").replace(", ", "x")
        return f"--{name.replace('_', '-')} {typed}".rstrip() if name in options else found[0]

    return re.sub(r"`(\w+)(?:=([^`]+))?`", flag, message)
