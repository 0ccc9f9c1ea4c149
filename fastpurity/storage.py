"""Stream samples to a `.npy` file, and open such a file again."""

import os
from typing import Any

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray
from fastpurity._files import npy, records, runs
from fastpurity._files.replacing import check_target
from fastpurity._version import __version__
from fastpurity.sampler import Sampler


def _paths(path: str | os.PathLike[str]) -> records.RunPaths:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a string or a Path, not {arguments.shown(path)}")
    return records.RunPaths.beside(path)


def save(
    path: str | os.PathLike[str],
    sampler: Sampler,
    total: int,
    *,
    kind: str = "states",
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> None:
    """Write the first `total` samples to a plain `.npy` file, in bounded memory.

    A JSON record of how they were made goes to ``path + ".json"``. Neither name appears until
    the run has ended.

    Parameters
    ----------
    path : str or Path
    sampler : Sampler
    total : int
    kind : "states" or "spectra"
    resume : bool
        Go on with an interrupted run of the same arguments, if there is one.
    overwrite : bool
        Replace a finished file once the new one is whole, or start an unfinished run again.
    progress : bool
        Show a progress bar.

    Examples
    --------
    >>> fp.save("states.npy", fp.Sampler(4, 0.99, rng=1), 1000)
    >>> states, info = fp.load("states.npy")
    >>> states.shape, info["seed"]
    ((1000, 4, 4), 1)
    """
    paths, total = _paths(path), arguments.count("total", total)
    resume, overwrite = arguments.flag("resume", resume), arguments.flag("overwrite", overwrite)
    if not isinstance(sampler, Sampler):
        raise TypeError(f"sampler must be a Sampler, not {arguments.shown(sampler)}")
    if not isinstance(kind, str) or kind not in ("states", "spectra"):
        raise ValueError(f"kind must be 'states' or 'spectra', not {arguments.shown(kind)}")
    wanted = {
        "format": "fastpurity",
        "format_version": records.FORMAT_VERSION,
        "library_version": __version__,
        **sampler.recipe,
        "kind": kind,
        "total": total,
        "done": 0,
    }
    check_target(paths.data, overwrite=True)
    with runs.sole_writer(paths):
        if record := runs.starting_point(paths, wanted, resume, overwrite):
            run = runs.Run(paths, record)
            run.complete(getattr(sampler, kind), sampler._batch_size(run.sample_bytes), progress)


def load(path: str | os.PathLike[str]) -> tuple[AnyArray, dict[str, Any]]:
    """Open a finished `save`: a read-only memory map, and the record of how it was made.

    ``Sampler.from_recipe(info)`` draws the same states again.

    Examples
    --------
    >>> fp.save("spectra.npy", fp.Sampler(3, 0.5, rng=1), 10, kind="spectra")
    >>> spectra, info = fp.load("spectra.npy")
    >>> np.array_equal(spectra, fp.Sampler.from_recipe(info).spectra(0, 10))
    True
    """
    paths = _paths(path)
    if paths.partial_record.exists() and not (paths.data.exists() and paths.record.exists()):
        record = records.read(paths.partial_record)
        raise ValueError(
            f"{paths.data} is unfinished, with {record['done']} of {record['total']} samples "
            "written; resume the run"
        )
    array = npy.open_array(paths.data)
    if not paths.record.exists():
        raise FileNotFoundError(
            f"{paths.record} is missing, so how {paths.data} was made is unknown; "
            "numpy.load opens the array alone"
        )
    record = records.read(paths.record)
    if record["done"] != record["total"]:
        raise ValueError(f"{paths.data} is unfinished, according to {paths.record}")
    shape, dtype = records.layout(record)
    if (array.shape, array.dtype.name) != (shape, dtype.name):
        raise ValueError(
            f"{paths.data} holds {array.dtype} of shape {array.shape}, but {paths.record} "
            f"describes {dtype} of shape {shape}"
        )
    return array, record
