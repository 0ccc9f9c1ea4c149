"""A sampler as JSON values, for files and for other processes."""

from typing import Any

import numpy as np

from fastpurity._checks import arguments, output
from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray
from fastpurity._ensembles.induced import Induced
from fastpurity._ensembles.law import Law, checked_law
from fastpurity._purity import Between
from fastpurity._version import STREAM_VERSION


def describe(law: Law, dtype: np.dtype[Any], key: AnyArray, seed: int | None) -> dict[str, Any]:
    purity, ensemble = law.purity, law.ensemble
    return {
        "law": {
            "dim": law.dim,
            "purity": dict(vars(purity)) if isinstance(purity, Between) else purity,
            "ensemble": dict(vars(ensemble)) if isinstance(ensemble, Induced) else ensemble,
            "rank": law.rank,
            "real": law.real,
            "dtype": dtype.name,
        },
        "seed": seed,
        "key": key.astype(">u8").tobytes().hex(),
        "stream_version": STREAM_VERSION,
    }


def read(recipe: dict[str, Any]) -> tuple[Law, np.dtype[Any], AnyArray, int | None]:
    """The inverse of `describe`, with every value checked again."""
    try:
        if recipe["stream_version"] != STREAM_VERSION:
            raise ValueError(
                f"its stream version is {recipe['stream_version']!r}, and this release of "
                f"fastpurity draws other states, with stream version {STREAM_VERSION}"
            )
        stored, seed = recipe["law"], recipe["seed"]
        purity, ensemble = stored["purity"], stored["ensemble"]
        if purity is not None:
            is_band = isinstance(purity, dict)
            purity = Between(**purity) if is_band else arguments.number("purity", purity)
        ensemble = Induced(**ensemble) if isinstance(ensemble, dict) else ensemble
        law = checked_law(stored["dim"], purity, ensemble, stored["rank"], stored["real"])
        key = np.frombuffer(bytes.fromhex(recipe["key"]), ">u8").reshape(4).astype(np.uint64)
        seed = None if seed is None else arguments.integer("seed", seed, 0)
        return law, output.matrix_dtypes(stored["dtype"], law.real)[0], frozen(key), seed
    except KeyError as error:
        raise ValueError(f"the recipe cannot be used: it has no entry {error}") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"the recipe cannot be used: {error}") from None
