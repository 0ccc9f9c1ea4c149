"""The one parser of the strings that name a measure, for every tool and command.

The grammar is ``name``, ``name(option=literal, ...)``, ``not`` before either, or either compared
with a number. A string is parsed, and never evaluated.
"""

import ast
import contextlib
import functools
import inspect
import math
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from fastpurity._checks import arguments
from fastpurity.measures import catalogue
from fastpurity.measures.catalogue import Measure

_NUMBER = r"[-+]?(?:\d+/0*[1-9]\d*|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)"
_FORM = re.compile(
    rf"(not\s+)?([A-Za-z]\w*(?:\s*\(.*\))?)(?:\s*(<=|>=|==|<|>)\s*({_NUMBER}))?",
    re.ASCII | re.DOTALL,
)
_LONGEST = 1000  # In characters. This bounds the work of Python's parser.
#: For each use of a string, the relations that it may have, and the forms that its errors show.
_USES = {
    "function": (
        ("", "not", "<", "<=", ">", ">="),
        "'entropy', 'renyi_entropy(order=3)', 'not is_ppt' or 'chsh > 2', with <, <=, > or >=",
    ),
    "condition": (
        ("", "not", "<", "<=", ">", ">="),
        "'is_ppt', 'not is_ppt' or 'negativity > 0.1', with <, <=, > or >=",
    ),
    "constraint": (("", "<=", ">=", "=="), "'is_ppt' or 'concurrence == 0.5', with <=, >= or =="),
}


class Expression(NamedTuple):
    """A function, with a `relation` that is "", "not", or a comparison with `threshold`.

    The function is a callable, or the text of a measure's name and options.
    """

    function: Any
    relation: str = ""
    threshold: float = 0.0

    @property
    def is_comparison(self) -> bool:
        return self.relation not in ("", "not")

    @property
    def is_named(self) -> bool:
        """Whether it uses a built-in measure, so that its text describes it fully."""
        measure = catalogue.MEASURES.get(name_of(self.function))
        return isinstance(self.function, str) or bool(measure and measure.function is self.function)

    def __str__(self) -> str:
        """The text that `parsed` reads. A user's function has its name in angle brackets."""
        name = name_of(self.function)
        name = name if self.is_named else f"<{name.strip('<>')}>"
        if self.is_comparison:
            return f"{name} {self.relation} {self.threshold!r}"
        return f"{self.relation} {name}".lstrip()


class ExactComparison(Expression):
    """A comparison of the computed values themselves, which makes no allowance for rounding."""


class RecordedText(str):
    """A measure's text from a saved record. Its dims stand, even against the sampler's own."""


def name_of(function: Any) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    if isinstance(function, str | Expression):
        return str(function)
    return str(getattr(function, "__name__", "value"))


def names_users_function(text: str) -> bool:
    """Whether the `str` of an expression stands for a user's function, which cannot be parsed."""
    return text.startswith("<")


def _literal(node: ast.expr) -> Any:
    """A literal's value. Python has no literal for infinity, so the name inf counts as one."""
    return math.inf if getattr(node, "id", None) == "inf" else ast.literal_eval(node)


def _literal_options(text: str) -> dict[Any, Any]:
    """The keyword arguments in the text of a call."""
    with contextlib.suppress(SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        call = ast.parse(text, mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            options = {each.arg: _literal(each.value) for each in call.keywords}
            if len(options) == len(call.keywords) and None not in options:
                return options
    raise ValueError(
        "a measure's options must be keyword arguments with literal values, each given once, as in "
        f"'renyi_entropy(order=3)', not {arguments.shown(text)}; put words in quotes and write "
        "fractions as decimals, or bind a Python object with functools.partial, as in "
        "partial(measures.fidelity, sigma=target)"
    )


def parsed_call(text: str, allowed: list[str] | None = None) -> tuple[Measure, dict[str, Any]]:
    """The measure and the options in a text such as "renyi_entropy(order=3)"."""
    name, has_options, _ = text.partition("(")
    measure = catalogue.named(name.rstrip(), allowed)
    if not has_options:
        return measure, {}
    options = _literal_options(text)
    known = [*measure.defaults, *["dims"] * measure.takes_dims, *["sigma"] * (measure.states - 1)]
    if unknown := [name for name in options if name not in known]:
        raise ValueError(
            f"{measure.name} has no option {unknown[0]!r}; it has {', '.join(known) or 'none'}"
        )
    return measure, options


def _how_to_combine(text: str, use: str) -> str:
    """Advice for a text that joins several conditions, or nothing for any other text."""
    if re.search(r" or |\|", text) and use != "constraint":
        return "; for any one of several conditions, write a Python function that joins them with |"
    if len(parts := [part.strip() for part in re.split(r" and |&+", text)]) == 1:
        return ""
    if use != "function":
        return (
            f"; give several separately, as in the list {parts}, or by repeating a command's flag"
        )
    return (
        f"; for the probability that all of them hold, make each a condition, as in where={parts}, "
        "and read the share of the estimate; for each state's answer, evaluate each separately and "
        "join the results with &"
    )


def parsed(text: str, use: str = "function", allowed: list[str] | None = None) -> Expression:
    """Parse a "function", "condition" or "constraint", whose measure is any of `allowed`."""
    shown, (relations, forms) = arguments.shown(text), _USES[use]
    if len(text) > _LONGEST:
        raise ValueError(f"a {use} must be at most {_LONGEST} characters long, not {shown}")
    found = _FORM.fullmatch(text.strip())
    negated, call, relation, number = found.groups("") if found else ("",) * 4
    if not found or (relation := negated.strip() + relation) not in relations:
        if use == "function" and re.fullmatch(r"[\w.-]*(\([^)]*)?", text):
            parsed_call(text, allowed)  # A misspelt name or an open bracket has a better error.
        raise ValueError(f"a {use} must be like {forms}, not {shown}{_how_to_combine(text, use)}")
    parsed_call(call, allowed)
    try:
        return Expression(call, relation, float(Fraction(number) if "/" in number else number or 0))
    except OverflowError:
        raise ValueError(f"the number in {shown} is too large") from None


def expression_of(function: Any) -> Expression:
    """Any form of a function, as an expression."""
    if isinstance(function, str):
        return parsed(function)
    if not (isinstance(function, Expression) or callable(function)):
        shown = arguments.shown(function)
        raise TypeError(f"function must be callable, or the name of a measure, not {shown}")
    return function if isinstance(function, Expression) else Expression(function)


def measure_in(function: Any) -> tuple[Measure, dict[str, Any]] | None:
    """The measure that `function` names or wraps, if any, and the arguments already given to it."""
    inner: Any = expression_of(function).function
    if isinstance(inner, str):
        return parsed_call(inner)
    given, keywords = (), {}
    if type(wrapper := inner) is functools.partial:
        inner, given, keywords = wrapper.func, wrapper.args, wrapper.keywords
    measure = catalogue.MEASURES.get(getattr(inner, "__name__", ""))
    if measure is None or measure.function is not inner:
        return None
    return measure, inspect.signature(inner).bind_partial(*given, **keywords).arguments


def gives_booleans(text: str) -> bool:
    expression = parsed(text)
    return bool(expression.relation) or parsed_call(expression.function)[0].is_boolean


def spelled(measure: Measure, options: Mapping[str, Any]) -> str:
    """The text of a measure with options. It is the inverse of `parsed_call`."""
    listed = ", ".join(f"{name}={value!r}" for name, value in options.items())
    return f"{measure.name}({listed})" if listed else measure.name
