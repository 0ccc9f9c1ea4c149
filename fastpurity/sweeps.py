"""Estimates against the purity: a curve with error bars."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
from numpy.typing import ArrayLike

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray, Dim, FilePath, Floats, Seed
from fastpurity._ensembles import Ensemble
from fastpurity._ensembles.law import checked_law
from fastpurity._estimates import quantities
from fastpurity._estimates.quantities import Bins, Function, Functions
from fastpurity._files import tables
from fastpurity._host.optional import imported
from fastpurity._host.progress import progress_bar
from fastpurity.estimation import Estimate, _Request
from fastpurity.sampler import Sampler

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.axes import Axes

_MOST_PURITIES = 100_000


class Sweep(Mapping[Any, Estimate]):
    """What `sweep` returns: for each function, an `Estimate` with a leading axis of purities.

    Attributes
    ----------
    purities : ndarray
        Those that were finished, in the order given.
    samplers : list of Sampler
        The one behind each purity, so ``samplers[i][argmax[i]]`` draws an extreme state again.
    complete : bool
        False if Ctrl-C cut the sweep short.
    """

    def __init__(
        self, samplers: Sequence[Sampler], rows: Sequence[dict[Any, Estimate]], complete: bool
    ) -> None:
        self.samplers, self.complete = list(samplers), complete
        self.purities: Floats = np.array([sampler.purity for sampler in samplers])
        self._estimates = {name: _stacked([row[name] for row in rows]) for name in rows[0]}

    def __getitem__(self, name: Any) -> Estimate:
        return self._estimates[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    def __repr__(self) -> str:
        columns = {"purity": [f"{purity:.6g}" for purity in self.purities]}
        for label, column, share in self._series():
            texts = "{mean:.6g} ({low:.3g} to {high:.3g})" if share else "{mean:.6g} ± {stderr:.2g}"
            rows = zip(*column.values(), strict=True)
            columns[label] = [texts.format(**dict(zip(column, row, strict=True))) for row in rows]
        return tables.aligned([list(columns), *zip(*columns.values(), strict=True)])

    def _series(self, confidence: float = 0.95) -> Iterator[tuple[str, dict[str, AnyArray], bool]]:
        """A label, the columns and whether it is a share, for each number that a function gives."""
        for name, found in self.items():
            low, high = found.interval(confidence)
            fields = {"mean": found.mean, "stderr": found.stderr, "low": low, "high": high}
            fields |= {"min": found.min, "max": found.max}
            for place in np.ndindex(np.shape(found.mean)[1:]):
                column = {key: np.asarray(value)[:, *place] for key, value in fields.items()}
                yield f"{name}{list(place) or ''}", column, found.is_share

    def to_csv(self, path: FilePath | TextIO, confidence: float = 0.95) -> None:
        """Write a row for each purity.

        The columns are `purity` and `count`, and then each function's name with `_mean`, `_stderr`,
        `_low`, `_high`, `_min` and `_max`.

        Parameters
        ----------
        path : str, Path or open text file
            An existing file is replaced, once the new one is whole.
        confidence : float
            Of the interval from low to high.
        """
        columns = {"purity": self.purities, "count": np.asarray(next(iter(self.values())).count)}
        for label, column, _ in self._series(confidence):
            columns |= {f"{label}_{key}": values for key, values in column.items()}
        tables.write_csv(path if hasattr(path, "write") else arguments.file_path(path), columns)

    def plot(self, ax: Axes | None = None, confidence: float = 0.95) -> Axes:
        """Draw each mean against the purity, with error bars. Needs the extra `plot`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure of pyplot's.
        confidence : float
            Of the intervals that the bars show.

        Returns
        -------
        matplotlib.axes.Axes
        """
        series, order = list(self._series(confidence)), np.argsort(self.purities)
        if ax is None:
            ax = imported("matplotlib.pyplot").subplots(layout="constrained")[1]
        bars = []
        for _, column, _ in series:
            mean, low, high = (column[key][order] for key in ("mean", "low", "high"))
            style: Any = {"marker": "o", "markersize": 3.5, "linewidth": 1.2, "capsize": 2}
            bars.append(ax.errorbar(self.purities[order], mean, (mean - low, high - mean), **style))
        for bar, (label, _, _) in zip(bars, series, strict=True):
            bar.set_label(label.replace("$", r"\$").lstrip("_"))  # Names stay text, and show.
        ax.set(xlabel="purity", ylabel=f"mean, with its {100 * confidence:g}% interval")
        ax.legend()
        return ax


def _stacked(estimates: Sequence[Estimate]) -> Estimate:
    first, fields = estimates[0], {}
    for name in (field.name for field in dataclasses.fields(Estimate)):
        if name != "is_share" and getattr(first, name) is not None:
            fields[name] = np.stack([getattr(estimate, name) for estimate in estimates])
    return Estimate(**fields, is_share=all(estimate.is_share for estimate in estimates))


def sweep(
    functions: Function | Functions,
    dim: Dim,
    purities: ArrayLike,
    total: int,
    *,
    ensemble: Ensemble = "flat",
    rank: int | None = None,
    real: bool = False,
    rng: Seed = None,
    bins: Bins = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: bool = False,
) -> Sweep:
    """Estimate functions at each of several purities, from independent streams.

    Ctrl-C returns the purities that are finished, with a warning.

    Parameters
    ----------
    functions : callable, str, list or dict
        As in `estimate`. A measure of two states, such as "fidelity", gets independent pairs.
    dim, ensemble, rank, real, rng
        As in `random_states`.
    purities : sequence of float
        The points of the curve, each from 1/rank to 1.
    total : int
        The number of states at each purity.
    bins, workers, client, progress
        As in `estimate`.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> table = fp.sweep(["negativity", "is_ppt"], (2, 2), [0.3, 0.6, 0.9], 10_000, rng=1)
    >>> table["is_ppt"].mean.round(1)
    array([1. , 0.1, 0. ])
    """
    request = _Request(functions, total, bins, workers, client)
    values = np.atleast_1d(arguments.real_array("purities", purities))
    if values.ndim != 1 or not 1 <= len(values) <= _MOST_PURITIES:
        shape = values.shape
        raise ValueError(f"purities must be a row of 1 to {_MOST_PURITIES}, not shape {shape}")
    checked_law(dim, values, ensemble, rank, real)
    generator, law = arguments.generator(rng), {"ensemble": ensemble, "rank": rank, "real": real}
    pairs = any(map(quantities.takes_a_pair, request.named.values()))

    def pipeline_at(purity: float, source: Seed) -> Any:
        sampler = Sampler(dim, purity, **law, rng=source)  # type: ignore[arg-type]
        return request.pipeline((sampler, *sampler.spawn(int(pairs))), pairs_only=True)

    pipeline_at(values[0], 0)  # A refusal comes before the generator moves.
    samplers, rows = [], []
    try:
        with progress_bar(progress, request.total * len(values)) as advance:
            for purity in values:
                pipeline = pipeline_at(purity, generator)
                samplers.append(pipeline.samplers[0])
                rows.append(request.run(pipeline, advance))
    except KeyboardInterrupt:
        if not rows:
            raise
        warnings.warn(f"interrupted after {len(rows)} of {len(values)} purities", stacklevel=2)
    return Sweep(samplers[: len(rows)], rows, len(rows) == len(values))
