"""How the values of a condition's function become booleans."""

import math
import operator

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity._functions.expressions import ExactComparison, Expression, name_of
from fastpurity.measures._chunks import Chunk, chunk_of
from fastpurity.measures._thresholds import Threshold
from fastpurity.measures.catalogue import BoundMeasure, Evaluator, Gives

_OPERATORS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


def _check_values(condition: Expression, are_boolean: bool, are_single: bool) -> None:
    name = name_of(condition.function)
    if not are_single:
        raise ValueError(f"a condition must give one value for each state; {name} gives several")
    if are_boolean and condition.is_comparison:
        raise ValueError(
            f"a condition must not compare {name}, which gives booleans: write {name!r} or "
            f"{'not ' + name!r}"
        )
    if not are_boolean and not condition.is_comparison:
        example = f", as in {name + ' > 0'!r}" if condition.is_named else ""
        error = ValueError if isinstance(condition.function, str) else TypeError
        raise error(
            f"a condition must give booleans, but {name} gives numbers: compare them with a "
            f"threshold{example}"
        )


def are_met(condition: Expression, values: AnyArray) -> AnyArray:
    """Whether each of the values of the condition's function meets it."""
    _check_values(condition, values.dtype == bool, values.ndim == 1)
    if condition.is_comparison:
        return np.asarray(_OPERATORS[condition.relation](values, condition.threshold))
    return ~values if condition.relation else values


def as_condition(
    bound: BoundMeasure, condition: Expression, tol: float | None = None
) -> BoundMeasure:
    """The boolean measure that says whether states meet the condition, allowing for rounding."""
    dim, is_number = math.prod(bound.dims), bound.measure.gives is Gives.NUMBER
    # An expectation value is a number or a vector, according to its operators.
    is_single = is_number or bound.of_states(chunk_of(np.empty((0, dim, dim), complex))).ndim == 1
    _check_values(condition, bound.measure.is_boolean, is_single)
    is_exact = isinstance(condition, ExactComparison) or not condition.is_comparison
    threshold = None if is_exact else Threshold(bound, condition.threshold, tol)

    def compared(evaluate: Evaluator) -> Evaluator:
        def meet(*chunks: Chunk) -> AnyArray:
            values = evaluate(*chunks)
            return are_met(condition, threshold.settled(values, chunks) if threshold else values)

        return meet

    of_spectra = bound.of_spectra and compared(bound.of_spectra)
    return bound._replace(of_states=compared(bound.of_states), of_spectra=of_spectra, dtype=bool)
