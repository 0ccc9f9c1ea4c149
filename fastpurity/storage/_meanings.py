"""What a record's labels and conditions mean: the dims and the bipartition that each one uses.

Releases up to 0.4.0 split a bare dimension into two equal subsystems, and took subsystem 0 against
the rest, without recording either choice. `migrated` writes those choices into such a record. A
newer record leaves out only what has one possible value, so the same rule reads it correctly.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from fastpurity._files import records
from fastpurity._files.records import Record
from fastpurity._functions import expressions
from fastpurity._functions.expressions import Expression, RecordedText
from fastpurity.measures._dims import ONLY_BIPARTITION, only_bipartition, possible_splits
from fastpurity.measures.catalogue import Measure

_Options = dict[str, Any]
#: Takes a measure, its written options and the states' dims, and returns the options to write.
_Rule = Callable[[Measure, _Options, tuple[int, ...]], _Options]


def _rewritten(text: str, dims: Sequence[int], rule: _Rule) -> str:
    """`text` with the options that `rule` gives. `dims` is one size for a bare dimension."""
    try:
        expression = expressions.parsed(text)
        measure, options = expressions.parsed_call(expression.function)
        found = rule(measure, options, tuple(dims)) if measure.takes_dims else options
    except (TypeError, ValueError):  # A Python function, or a fault that its own check reports.
        return text
    if list(found.items()) == list(options.items()):
        return text
    return str(expression._replace(function=expressions.spelled(measure, found)))


def _used_dims(options: _Options, dims: tuple[int, ...]) -> tuple[int, ...]:
    root = math.isqrt(dims[0])
    return tuple(options.get("dims") or ((root, root) if dims == (root**2,) else dims))


def _lacks_bipartition(measure: Measure, options: _Options) -> bool:
    return measure.defaults.get("subsystem") is ONLY_BIPARTITION and "subsystem" not in options


def _old_guesses(measure: Measure, options: _Options, dims: tuple[int, ...]) -> _Options:
    """The options with what an earlier release guessed, wherever there was a choice."""
    used, found = _used_dims(options, dims), dict(options)
    if len(dims) == 1 and len(possible_splits(dims[0])) > 1:
        found["dims"] = options.get("dims") or used
    if len(used) > 2 and _lacks_bipartition(measure, options):
        found["subsystem"] = 0
    return found


def _todays_choice(measure: Measure, options: _Options, dims: tuple[int, ...]) -> _Options:
    """The options with the one bipartition of dims that include a size of 1, as (1, 2, 2) do."""
    if len(used := _used_dims(options, dims)) > 2 and _lacks_bipartition(measure, options):
        return options | {"subsystem": only_bipartition(measure.name, used, measure.takes_every)}
    return options


def _every_choice(measure: Measure, options: _Options, dims: tuple[int, ...]) -> _Options:
    """The options in full and in one spelling, so that equal meanings give equal texts."""
    found = options | {"dims": _used_dims(options, dims)}
    side = 0 if _lacks_bipartition(measure, options) else options.get("subsystem")
    if side is not None and not isinstance(side, str):
        found["subsystem"] = (side,) if isinstance(side, int) else tuple(side)
    return dict(sorted(found.items()))


def _dims_of(record: Record) -> Sequence[int]:
    return record.get("dims") or [record["law"]["dim"]]


def _with_rule(record: Record, rule: _Rule) -> Record:
    """The record with its labels and conditions rewritten. Entries that stay are not touched."""
    dims, labels, where = _dims_of(record), records.labels_of(record), record.get("where")
    texts = {name: _rewritten(text, dims, rule) for name, text in labels.items()}
    changed: Record = {"where": [_rewritten(text, dims, rule) for text in where]} if where else {}
    if texts != labels:
        changed["measures"] = {name: text for name, text in texts.items() if text != name}
    return record | changed


def migrated(record: Record) -> Record:
    """A stored record, with the dims and the bipartitions that its release guessed."""
    return _with_rule(record, _old_guesses)


def stated(record: Record) -> Record:
    """A new record, with each bipartition that the older rule would read differently."""
    return _with_rule(record, _todays_choice)


def differences(stored: Record, wanted: Record, *names: str) -> list[str]:
    """`records.differences`, but labels and conditions differ only if their meanings do."""
    was, now = (_with_rule(record, _every_choice) for record in (stored, wanted))
    return records.differences(was, now, *names)


def as_recorded(function: Any, text: str | None, recipe: Record, stored: Record) -> Any:
    """A resumed run's label or condition, with the meaning of the `text` that is `stored` for it.

    `function` is returned as it is, unless it could have started that run on the sampler `recipe`.
    """
    expression = expressions.expression_of(function)
    if text is None or not expression.is_named:
        return function
    meaning = _rewritten(text, _dims_of(stored), _every_choice)
    if meaning != _rewritten(str(expression), _dims_of(recipe), _every_choice):
        return function
    call, relation, threshold = expressions.parsed(meaning)
    return Expression(RecordedText(call), relation, threshold)
