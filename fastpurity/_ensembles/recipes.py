"""A sampler as JSON values, for files and for other processes."""

from typing import Any, NamedTuple

import numpy as np

from fastpurity._checks import arguments, notices, output
from fastpurity._checks.arrays import frozen
from fastpurity._checks.purities import Between, CheckedPurity, Uniform
from fastpurity._checks.types import AnyArray
from fastpurity._ensembles.induced import Induced
from fastpurity._ensembles.separable import Separable
from fastpurity._ensembles.spec import Law, checked_law
from fastpurity._version import STREAM_VERSION

_LAW_ENTRIES = {"dim", "purity", "ensemble", "rank", "real", "dtype"}


class Ingredients(NamedTuple):
    law: Law
    dtype: np.dtype[Any]
    key: AnyArray
    seed: int | None


def _written_purity(purity: CheckedPurity) -> Any:
    if isinstance(purity, Uniform):
        return {"uniform": [purity.low, purity.high]}
    return dict(vars(purity)) if isinstance(purity, Between) else purity


def _read_purity(stored: Any) -> Any:
    if isinstance(stored, dict):
        return Uniform(*stored["uniform"]) if list(stored) == ["uniform"] else Between(**stored)
    return None if stored is None else arguments.number("purity", stored)


def describe(law: Law, dtype: np.dtype[Any], key: AnyArray, seed: int | None) -> dict[str, Any]:
    ensemble = law.ensemble
    return {
        "law": {
            "dim": law.dim,
            "purity": _written_purity(law.purity),
            "ensemble": ensemble if isinstance(ensemble, str) else dict(vars(ensemble)),
            "rank": law.rank,
            "real": law.real,
            "dtype": dtype.name,
        },
        "dims": law.dims and list(law.dims),
        "seed": seed,
        "key": key.astype(">u8").tobytes().hex(),
        "stream_version": law.stream_version,
    }


def _read_law(recipe: dict[str, Any]) -> Law:
    version, stored, dims = recipe["stream_version"], recipe["law"], recipe.get("dims")
    if version not in (1, STREAM_VERSION):
        raise ValueError(
            f"its stream version is {version!r}, and this release of fastpurity draws stream "
            f"versions 1 to {STREAM_VERSION}"
        )
    if unknown := set(stored) - _LAW_ENTRIES:
        raise ValueError(f"its law has the unknown entry {unknown.pop()!r}")
    if dims is not None and arguments.dimension(dims) != stored["dim"]:
        raise ValueError(f"its dims, {dims}, do not multiply to its dim, {stored['dim']}")
    ensemble = stored["ensemble"]
    if isinstance(ensemble, dict):
        ensemble = (Separable if "terms" in ensemble else Induced)(**ensemble)
    purity = _read_purity(stored["purity"])
    law = checked_law(dims or stored["dim"], purity, ensemble, stored["rank"], stored["real"])
    return law.of_stream_1() if version == 1 else law


def _read_seed(recipe: dict[str, Any], key: AnyArray) -> int | None:
    if recipe["seed"] is None:
        return None
    seed = arguments.integer("seed", recipe["seed"], 0)
    if not np.array_equal(np.random.PCG64(seed).random_raw(4), key):
        raise ValueError(
            f"its key does not come from its seed, {seed}; to change the seed make a new Sampler, "
            "and to keep the key set the seed to None"
        )
    return seed


def read(recipe: dict[str, Any]) -> Ingredients:
    """The inverse of `describe`, with every value checked again."""
    try:
        law = _read_law(recipe)
        key = np.frombuffer(bytes.fromhex(recipe["key"]), ">u8").reshape(4).astype(np.uint64)
        dtype = output.matrix_dtypes(recipe["law"]["dtype"], law.real)[0]
        return Ingredients(law, dtype, frozen(key), _read_seed(recipe, key))
    except KeyError as error:
        raise ValueError(f"the recipe cannot be used: it has no entry {error}") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"the recipe cannot be used: {error}") from None


def warn_if_biased(law: Law) -> None:
    if law.stream_version == 1 and not law.exact:
        notices.warn(
            "these states come from the Markov chain of stream version 1, which is slightly "
            "biased; for new work, make a new Sampler"
        )
