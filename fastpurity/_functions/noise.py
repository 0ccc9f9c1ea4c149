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
    "that would make error bars too small, so in every call draw all its random numbers from a "
    "parameter rng that has no default and no bound value"
)

# Differences below this fraction of the values' range are rounding, or a solver's tolerance. If
# they repeat in a million batches, they still change a standard error by less than a tenth.
_NEGLIGIBLE = 1e-4
_CERTAIN = 42  # Fair coins reach this squared z-score with a probability below exp(-42 / 2).
_MAX_CALLS = 128
_CHANGES = 20  # Two sequences of fresh noise that change this often are all but never equal.
_CHEAP_SECONDS = 0.005  # A test that has taken less than this goes on with more states.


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


def _changes_in_company(call: Call, batch: list[AnyArray]) -> bool:
    """Whether the values of two states change when two more join their batch."""
    two, four = (call([each[:count] for each in batch], 0) for count in (2, 4))
    return bool(_signs(np.concatenate([two, four[2:]]), four).any())


def _repeats_in_batches(call: Call, batch: list[AnyArray]) -> bool:
    """Whether the noise at each position is correlated between two calls, by a sign test.

    With fresh noise, two calls agree on which copy of a state has the larger value as often as
    they disagree. The test goes on for as long as the evidence keeps growing. A deterministic
    function is called once.
    """
    lead = pairs = np.zeros(())
    for seed in range(0, _MAX_CALLS, 2):
        first = _by_position(call, batch, seed)
        if not seed and not first.any():
            break
        agreement = first * _by_position(call, batch, seed + 1)
        lead, pairs = lead + agreement.sum(axis=0), pairs + np.abs(agreement).sum(axis=0)
        evidence = np.max(lead * np.abs(lead) / np.maximum(pairs, 1))
        if evidence >= _CERTAIN:
            return True
        if evidence <= seed / 2 and not np.any((lead == pairs) & (pairs > 0)):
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

    An exception from the function ends a test without a verdict. The function may expect to see
    each state once, and the run itself reports any other fault.
    """

    name: str
    call: Call
    states: list[AnyArray]
    least: int  # This many of the states are used however slow the function is.
    needs_separate_states: bool  # Whether combining a batch's states would give a wrong mean.

    def _batches(self) -> Iterator[list[AnyArray]]:
        """Batches that grow while they take little time. Discrete noise needs many states."""
        count, most, began = self.least, len(self.states[0]), time.perf_counter()
        yield [each[:count] for each in self.states]
        while count < most and time.perf_counter() - began < _CHEAP_SECONDS:
            count *= 4
            yield [each[:count] for each in self.states]

    def require_fresh_in_each_batch(self, turns: int = 1) -> None:
        """Raise if the noise repeats from batch to batch.

        Each of the `turns` puts the states at other positions, where rare noise may show.
        """
        repeats = False
        with contextlib.suppress(Exception):
            repeats = any(
                _repeats_in_batches(self.call, [np.roll(each, turn, axis=0) for each in batch])
                for batch in self._batches()
                for turn in range(turns)
            )
        if repeats:
            raise ValueError(
                f"{self.name} has the same noise in every batch, as a fixed seed gives: the value "
                f"of a state depends on its position in the batch; {_USE_RNG}"
            )

    def require_separate_states(self) -> None:
        """Raise if a function without noise makes a state's value depend on its neighbours."""
        combines = False
        with contextlib.suppress(Exception):
            changes = (_changes_in_company(self.call, self.states) for _ in range(_CHANGES))
            if self.needs_separate_states and all(changes):
                combines = not is_noisy(self.call, self.states)
        if combines:
            raise ValueError(
                f"{self.name} combines the states of a batch, which in this run are too few or not "
                "independent; for pairs of states, write a function of two batches, and pass "
                "sampler.spawn(2)"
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
