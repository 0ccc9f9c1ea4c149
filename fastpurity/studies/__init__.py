"""The paper's studies, and one that it leaves open, as tables and figures.

`compute` needs nothing extra. `draw` and `run` need Matplotlib (the extra `plot`).

>>> tables = fp.studies.compute("ppt", size=100)
>>> list(tables["shares"])
['dim_a', 'dim_b', 'purity', 'states', 'share', 'low', 'high']
"""

import csv
import importlib
import os
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from fastpurity._checks import arguments
from fastpurity._files.replacing import check_target, replacing
from fastpurity.studies.tables import Table, Tables

__all__ = ["NAMES", "compute", "draw", "run"]

NAMES = ("chamber", "purity", "induced", "entanglement", "information", "werner", "ppt")
_LARGEST_SIZE = 10**7  # Some studies hold a sample in memory.


def _module(kind: str, name: str) -> ModuleType:
    if not isinstance(name, str) or name not in NAMES:
        raise ValueError(f"name must be one of {', '.join(NAMES)}, not {arguments.shown(name)}")
    try:
        return importlib.import_module(f"{__name__}.{kind}.{name}")
    except ImportError as error:
        raise ImportError(
            'figures need Matplotlib: install fastpurity with the extra "plot"'
        ) from error


def _checked(size: int | None, seed: int) -> tuple[int | None, int]:
    if size is not None:
        size = arguments.integer("size", arguments.count("size", size), 1, _LARGEST_SIZE)
    return size, arguments.integer("seed", seed, 0)


def compute(name: str, *, size: int | None = None, seed: int = 0) -> Tables:
    """A study's tables by name, each a dict of columns. `size` replaces every sample size."""
    size, seed = _checked(size, seed)
    tables: Tables = _module("numbers", name).compute(size, np.random.default_rng(seed))
    return tables


def draw(name: str, tables: Tables) -> Any:
    """The Matplotlib figure of what `compute` returned."""
    return _module("figures", name).draw(tables)


def _write_csv(path: Path, table: Table) -> None:
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table)
        writer.writerows(zip(*(column.tolist() for column in table.values()), strict=True))


def run(
    name: str,
    folder: str | os.PathLike[str],
    *,
    size: int | None = None,
    seed: int = 0,
    overwrite: bool = False,
) -> list[Path]:
    """Write NAME.png and NAME-TABLE.csv for one study, or for "all". Returns their paths."""
    folder, (size, seed) = Path(folder), _checked(size, seed)
    targets = {}
    for each in NAMES if name == "all" else [name]:
        _module("figures", each)
        tables = _module("numbers", each).TABLES
        targets[each] = [folder / f"{each}.png", *(folder / f"{each}-{t}.csv" for t in tables)]
    written = [path for paths in targets.values() for path in paths]
    folder.mkdir(parents=True, exist_ok=True)
    for path in written:
        check_target(path, overwrite)
    for each, (picture, *sheets) in targets.items():
        tables = compute(each, size=size, seed=seed)
        for path, table in zip(sheets, tables.values(), strict=True):
            _write_csv(path, table)
        with replacing(picture) as draft:
            draw(each, tables).savefig(draft, format="png", dpi=100, metadata={"Software": None})
    return written
