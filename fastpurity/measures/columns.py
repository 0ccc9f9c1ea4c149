"""Several measures of the same states, for the labels of data sets and for the command line.

This module is internal, and is not part of the stable interface.
"""

from collections.abc import Sequence

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray
from fastpurity.measures._batch import Batch, mapped
from fastpurity.measures._chunks import InputChunk
from fastpurity.measures._repair import nearest_states
from fastpurity.measures._validation import Demand, validate
from fastpurity.measures.catalogue import BoundMeasure


class Columns:
    """Measures that each give one number. They share the conversion and validation of a state."""

    def __init__(
        self,
        measures: Sequence[BoundMeasure],
        workers: int | None,
        *,
        check: bool = False,
        repair: bool = False,
    ) -> None:
        self._measures, self._workers = measures, workers
        self._demand = Demand.NEAR_A_STATE if repair else Demand.STATE if check else Demand.NOTHING
        #: A structured type with one field for each measure, in order.
        self.dtype = np.dtype([("", bound.dtype) for bound in measures])
        #: The maximum change that a repair has made to a matrix so far, in Frobenius norm.
        self.largest_change = 0.0

    def of(self, states: AnyArray, first: int = 0, whole: tuple[int, ...] = ()) -> list[AnyArray]:
        """One column of values for each measure, from `states` of shape (count, N, N).

        For messages, they begin at flat index `first` of a larger batch of shape `whole`.
        """
        batch, changes = Batch(states, Demand.NOTHING), [self.largest_change]

        def values_of(start: int, stop: int) -> AnyArray:
            chunk = batch.chunk(start, stop)
            if self._demand:
                validate(chunk, self._demand, "rho", first + start, whole)
            if self._demand is Demand.NEAR_A_STATE:
                repaired = frozen(nearest_states(chunk))
                repairs = np.linalg.norm(repaired - chunk.array, axis=(1, 2))
                changes.append(repairs.max(initial=0))
                # A repaired matrix keeps the noise of the original.
                chunk = InputChunk(repaired, chunk.minimum, chunk.noise)
                chunk.repairs = repairs
            out = np.empty(len(chunk), self.dtype)
            for field, bound in zip(self.dtype.names or (), self._measures, strict=True):
                out[field] = bound.of_states(chunk)
            return out

        cost = max(bound.measure.cost for bound in self._measures)
        values = mapped(values_of, batch, cost, self._workers)
        self.largest_change = float(max(changes))
        return [values[field] for field in self.dtype.names or ()]
