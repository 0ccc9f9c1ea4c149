"""One line of a text: its numbers, the words beside them, and whether it may scale a table."""

import re
from typing import NamedTuple

from fastpurity.reading._readers import cells

_EDGES = " \t[]{},;"
_SEPARATORS = re.compile("[,;]")
_SCALING = re.compile(
    r"[*×·/] *+$|^ *+[*×·/]|[\d)] *+x *+$|\bx ?\d|[=:] *+\d++/\d++ *+$|10\^|sqrt"
    r"|factor|scale|times|multipl|divi|units of",
    re.IGNORECASE,
)


class Line(NamedTuple):
    number: int
    text: str
    #: Its numbers, if they stand together and all else could be labels.
    values: list[complex]
    lead: int  # The words before them.
    cells: list[str]  # To save memory, empty if all are numbers and the first is not digits alone.

    @property
    def width(self) -> int:
        return len(self.cells or self.values)

    @property
    def is_plain(self) -> bool:
        return 0 < len(self.values) == self.width

    @property
    def is_empty_row(self) -> bool:
        return not self.width and bool(re.search(r'[,;\t]|""', self.text))

    @property
    def separator(self) -> str:
        return next((mark for mark in ";\t," if mark in self.text.strip()), " ")

    @property
    def empty_fields(self) -> list[int]:
        """Where commas or semicolons enclose nothing, before its last cell."""
        fields = _SEPARATORS.split(self.text.rstrip(_EDGES))
        return [place for place, field in enumerate(fields) if not field.strip(' \t"')]

    @property
    def indent(self) -> int:
        """The empty fields that it begins with."""
        start = self.text[: len(self.text) - len(self.text.lstrip(' \t,;"'))]
        return sum(map(start.count, ",;\t"))

    @property
    def may_scale(self) -> bool:
        return bool(_SCALING.search(self.text) and re.search(r"\d", self.text))

    def refusal(self) -> ValueError:
        if not self.is_plain and cells.count_numeric(self.cells):
            return cells.not_a_number(self.cells, self.number)
        return ValueError(
            f"line {self.number}, {self.text.strip()[:40]!r}, is no row of the table that it "
            "stands in or beside; mend it, or begin it with #"
        )


def read(number: int, text: str, join_signs: bool) -> Line:
    found = cells.split(text.strip(_EDGES), join_signs)
    values = list(map(cells.number, found))
    if found[:1] == ["im"]:  # Julia's imaginary unit, but here the label of an imaginary part.
        values[0] = None
    numbers = [value for value in values if value is not None]
    if len(numbers) == len(found):
        return Line(number, text, numbers, 0, found if found and found[0].isdigit() else [])
    lead = next((place for place, value in enumerate(values) if value is not None), 0)
    labels = found[:lead] + found[lead + len(numbers) :]
    if None in values[lead : lead + len(numbers)] or any(map(cells.is_arithmetic, labels)):
        numbers = []
    return Line(number, text, [] if "..." in found else numbers, lead, found)
