"""Tests of the noise in a user's function, which judge only the values that it returns.

A standard error assumes that every state gets fresh noise. A fixed seed gives each position in a
batch the same noise in every batch, and the copies of a generator give every worker the same noise.
Calling the function on the same states several times separates its noise from its dependence on
the state.
"""

import contextlib
import hashlib
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from fastpurity._checks.types import AnyArray

#: A function's values for a batch. The number seeds its `rng`, if it takes one.
Call: TypeAlias = Callable[[list[AnyArray], int], AnyArray]

_USE_RNG = (
    "that would make error bars too small, so give it a parameter rng with no default and no "
    "bound value, and draw all its random numbers from the generator that it receives"
)

# Differences below this fraction of the values' range are rounding, or a solver's tolerance. If
# they repeat in a million batches, they still change a standard error by less than a tenth.
_NEGLIGIBLE = 1e-4
_CERTAIN = 42  # Fair coins reach this squared z-score with a probability below exp(-42 / 2).
_MAX_CALLS = 128
_CHANGES = 20  # Two sequences of fresh noise that change this often are all but never equal.
_SECONDS = 0.005


def _signs(first: AnyArray, second: AnyArray) -> AnyArray:
    """The signs of the differences, or 0 where they are negligible, in a row for each state."""
    rounding = max(1e-9, 16 * float(np.finfo(first.dtype).eps)) if first.dtype.kind == "f" else 0
    both = np.array([first, second], float).reshape(2, len(first), -1)
    both[~np.isfinite(both)] = np.nan
    low, high = np.fmin.reduce(both, (0, 1)), np.fmax.reduce(both, (0, 1))
    tolerance = np.fmax(_NEGLIGIBLE * (high - low), rounding * np.fmax(-low, high))
    change = both[0] - both[1]
    return np.asarray(np.subtract(change > tolerance, change < -tolerance, dtype=int))


def _by_position(call: Call, batch: list[AnyArray], seed: int) -> AnyArray:
    """How each state's value differs between two positions in one batch."""
    return _signs(*np.split(call([np.concatenate([each, each]) for each in batch], seed), 2))


def is_noisy(call: Call, batch: list[AnyArray]) -> bool:
    """Whether the value of a state depends on its position in a batch, or changes between calls."""
    twice = [np.concatenate([each, each]) for each in batch]
    first, second = call(twice, 0), call(twice, 0)
    return bool(_signs(*np.split(second, 2)).any() or _signs(first, second).any())


def _repeats_in_batches(call: Call, batch: list[AnyArray]) -> bool:
    """Whether the noise at each position is correlated between two calls, by a sign test.

    With fresh noise, two calls agree on which copy of a state has the larger value as often as
    they disagree. The test goes on for as long as the evidence keeps growing. A deterministic
    function is called once.
    """
    lead = trials = np.zeros(())
    for seed in range(0, _MAX_CALLS, 2):
        first = _by_position(call, batch, seed)
        if not seed and not first.any():
            break
        agreement = first * _by_position(call, batch, seed + 1)
        lead, trials = lead + agreement.sum(axis=0), trials + np.abs(agreement).sum(axis=0)
        evidence = np.max(lead * np.abs(lead) / np.maximum(trials, 1))
        if evidence >= _CERTAIN:
            return True
        if evidence <= seed / 2 and not np.any((lead == trials) & (trials > 0)):
            break
    return False


def _fingerprint(call: Call, batch: list[AnyArray]) -> bytes | None:
    """A hash of the values of many calls with one `rng`, or None if they hardly ever change."""
    digest, changes, values = hashlib.sha256(), 0, call(batch, 0)
    for number in range(_MAX_CALLS):
        digest.update(values.astype(float).tobytes())
        before, values = values, call(batch, 0)
        changes += bool(_signs(before, values).any())
        if changes == _CHANGES:
            return digest.digest()
        if number + 1 >= 8 * changes:
            break
    return None


class Trial(NamedTuple):
    """A user's function, with states on which it may be called for these tests.

    An exception from the function ends a test without a verdict. It may expect to see each state
    once, and the run itself reports any other fault.
    """

    name: str
    call: Call
    states: list[AnyArray]
    least: int  # This many of the states are used however slow the function is.

    def _batches(self) -> Iterator[list[AnyArray]]:
        """Batches that grow while they take little time. Discrete noise needs many states."""
        count, most, began = self.least, len(self.states[0]), time.perf_counter()
        yield [each[:count] for each in self.states]
        while count < most and time.perf_counter() - began < _SECONDS:
            count *= 4
            yield [each[:count] for each in self.states]

    def require_fresh_in_each_batch(self) -> None:
        repeats = False
        with contextlib.suppress(Exception):
            repeats = any(_repeats_in_batches(self.call, batch) for batch in self._batches())
        if repeats:
            raise ValueError(
                f"{self.name} has the same noise in every batch, as a fixed seed gives: the value "
                f"of a state depends on its position in the batch; {_USE_RNG}"
            )

    def fingerprint(self) -> bytes | None:
        """A hash of the next noise that does not come from `rng`, or None if there is none."""
        with contextlib.suppress(Exception):
            return next(filter(None, (_fingerprint(self.call, b) for b in self._batches())), None)
        return None

    def copied_error(self) -> ValueError:
        """The error for two copies of the function that have the same fingerprint."""
        return ValueError(
            f"{self.name} has the same noise on every worker, since each has a copy of its "
            f"generator or of its seed; {_USE_RNG}"
        )
