"""What QuTiP, Qiskit and LaTeX put around a matrix, rewritten as brackets on the same lines."""

import re

_QUTIP = re.compile(r"Quantum object: dims ?= ?\[\[([\d, ]*+)([^\n$]*+)")
_QISKIT = re.compile(r",\s*+(?:input_dims=\([\d, ]++\),\s*+output_)?dims=\(([\d, ]++)\)\)")
_MATRIX = re.compile(
    r"\\begin\{(?:(?:[pbB]|small)?matrix\*?|array\}\{[lcr| ]*+)\}"
    r"((?:[^\\]|\\(?!begin|end).)*+)\\end\{\w++\*?\}",
    re.DOTALL,
)
_LATEX = [
    (re.compile(pattern), plain)
    for pattern, plain in {
        r"(?<!\\)\\(?:[,;!:\[\]]|left[(\[]|right[)\]]|hline|h?phantom\{[^{}]*+\})|\$": "",
        r"\\(?:begin|end)\{(?:equation|align|displaymath)\*?\}": "",
        r"\\(?:mathrm|text|rm)\{([ij])\}|\\(i)math": r"\1\2",
        r" ?\\(?:times|cdot) ?10\^\{ ?([-+]?\d++) ?\}": r"e\1",
        r"\\[dt]?frac\{([\d.]++)\}\{([\d.]++)\} ?([ij])\b": r"\1\3/\2",
        r"\\[dt]?frac\{([-\d. ij]++)\}\{([\d.]++)\}": r"\1/\2",
        r"\\[cvdl]dots": "...",
        r"\\(rho|sigma)\b": r"\1",
    }.items()
]
_SPARSE = re.compile(r"^ *+\(\d++, ?\d++\)[ \t]++(?:->|[-\d]|\(\S+j\))", re.MULTILINE)


def _line_of(found: re.Match[str]) -> int:
    return found.string.count("\n", 0, found.start()) + 1


def refuse_sparse_prints(text: str) -> None:
    if found := _SPARSE.search(text):
        raise ValueError(
            f"line {_line_of(found)} lists the entries of a sparse matrix; print or save "
            "the full one"
        )


def _bracketed(matrix: re.Match[str]) -> str:
    body = matrix[1].replace(" ", "").replace("\t", "")
    if odd := re.search(r"[\[\]{}]|(?<![^&\\])\n*+&|&\n*+(?:\\\\|$)", body):
        line = _line_of(matrix) + body.count("\n", 0, odd.end())
        raise ValueError(f"line {line} has an empty cell, or LaTeX that is not a number")
    rows = (row.replace("&", ", ") for row in body.split(r"\\"))
    return "[" + "".join(map(_wrapped, rows)) + "]"


def _wrapped(row: str) -> str:
    numbers = row.lstrip("\n")
    return row[: len(row) - len(numbers)] + (numbers and f"[{numbers}]")


def plain(text: str) -> tuple[str, tuple[int, ...] | None]:
    """The text without them, and the subsystem sizes that they state, in the order of ours."""
    stated = set()

    def sizes(listed: str) -> tuple[int, ...]:
        return tuple(int(size[:9]) for size in re.findall(r"\d+", listed))

    def of_qutip(found: re.Match[str]) -> str:
        if not found[1] or re.search("type ?= ?'?(?:bra|super|operator-)", found[2]):
            raise ValueError(f"line {_line_of(found)} has a Qobj that is no operator and no ket")
        stated.add(sizes(found[1]))
        return ""

    def of_qiskit(found: re.Match[str]) -> str:
        stated.add(sizes(found[1])[::-1])
        return "\n" * found[0].count("\n") + ")"

    text = _QISKIT.sub(of_qiskit, _QUTIP.sub(of_qutip, text))
    if len(stated) > 1:
        raise ValueError(f"it holds states of different dims: {sorted(stated)[:2]}")
    if r"\begin{" in text:
        for pattern, replacement in _LATEX:
            text = pattern.sub(replacement, text)
        text = _MATRIX.sub(_bracketed, text)
    return text, stated.pop() if stated else None
