"""The `purity` argument: a number, an array, a band or nothing."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from fastpurity._checks import arguments
from fastpurity._checks.types import Floats
from fastpurity_kernels.spectra.purity_odds import END_TOLERANCE, reciprocal_parts


@dataclass(frozen=True)
class Between:
    """A band of purities. As `purity`, it conditions the ensemble on that band.

    Parameters
    ----------
    low, high : float
        The ends, both included. Equal ends mean a fixed purity.

    Examples
    --------
    >>> spectra = fp.random_spectra(8, fp.Between(0.9, 0.99), 1000, rng=1)
    >>> bool(0.9 <= (spectra**2).sum(axis=1).min())
    True
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        for name in "low", "high":
            end = arguments.number(f"Between's {name}", getattr(self, name))
            object.__setattr__(self, name, end)
            if not 0 < end <= 1 + END_TOLERANCE:
                raise ValueError(f"Between's {name} must be a purity, from 1/dim to 1, not {end}")
        if self.low > self.high:
            raise ValueError(f"the band is empty: low, {self.low}, is above high, {self.high}")


Purity: TypeAlias = ArrayLike | Between | None
CheckedPurity: TypeAlias = float | Floats | Between | None


def snapped(value: float, rank: int) -> float:
    """Refuse a purity that is out of range, and move one that is at an end onto it."""
    head, tail = reciprocal_parts(rank)
    excess, gap = (value - head) - tail, 1 - value
    if not (excess >= -END_TOLERANCE / rank and gap >= -END_TOLERANCE):
        raise ValueError(
            f"purity must be from 1/{rank} to 1 for a state of rank up to {rank}, not {value!r}"
        )
    return 1.0 if gap <= END_TOLERANCE else 1 / rank if excess <= END_TOLERANCE / rank else value


def checked_array(purity: Any, rank: int) -> Floats:
    array = arguments.real_array("purity", purity)
    for extreme in (array.min(), array.max()) if array.size else ():
        snapped(float(extreme), rank)
    return array


def checked(purity: Purity, rank: int) -> CheckedPurity:
    if purity is None:
        return None
    if isinstance(purity, float):
        return snapped(float(purity), rank)
    if isinstance(purity, Between):
        low, high = snapped(purity.low, rank), snapped(purity.high, rank)
        return low if low == high else Between(low, high)
    array = checked_array(purity, rank)
    return array if array.ndim else snapped(float(array), rank)


def extremes(purity: float | Floats | Between) -> tuple[float, float]:
    if isinstance(purity, Between):
        return purity.low, purity.high
    if isinstance(purity, float):
        return purity, purity
    return float(purity.min(initial=1.0)), float(purity.max(initial=0.0))
