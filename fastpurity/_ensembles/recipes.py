"""A sampler as JSON values, for files and for other processes. docs/files.md has the format."""

from typing import Any

import numpy as np

from fastpurity._checks import arguments, output
from fastpurity._checks.arrays import frozen
from fastpurity._checks.purities import Between, CheckedPurity, Uniform
from fastpurity._checks.types import AnyArray
from fastpurity._ensembles.induced import Induced
from fastpurity._ensembles.separable import Separable
from fastpurity._ensembles.spec import Spec, checked_spec
from fastpurity._version import STREAM_VERSION

#: The stream versions differ only in their Markov chains, so this applies to no exact sampler.
BIASED_CHAIN = (
    "its states come from the Markov chain of stream version 1, which was biased and has been "
    "removed; install fastpurity 0.4.0 to draw those very states, or make a new Sampler and "
    "draw unbiased ones"
)
_LAW_ENTRIES = {"dim", "purity", "ensemble", "rank", "real", "dtype"}


def _written_purity(purity: CheckedPurity) -> Any:
    if isinstance(purity, Uniform):
        return {"uniform": [purity.low, purity.high]}
    return dict(vars(purity)) if isinstance(purity, Between) else purity


def _read_purity(stored: Any) -> Any:
    if isinstance(stored, dict):
        return Uniform(*stored["uniform"]) if list(stored) == ["uniform"] else Between(**stored)
    return None if stored is None else arguments.number("purity", stored)


def describe(spec: Spec, dtype: np.dtype[Any], key: AnyArray, seed: int | None) -> dict[str, Any]:
    ensemble = spec.ensemble_argument
    return {
        "law": {
            "dim": spec.dim,
            "purity": _written_purity(spec.purity),
            "ensemble": ensemble if isinstance(ensemble, str) else dict(vars(ensemble)),
            "rank": spec.rank_argument,
            "real": spec.real,
            "dtype": dtype.name,
        },
        "dims": spec.dims and list(spec.dims),
        "seed": seed,
        "key": key.astype(">u8").tobytes().hex(),
        "stream_version": spec.stream_version,
    }


def _read_spec(recipe: dict[str, Any]) -> Spec:
    version, stored, dims = recipe["stream_version"], recipe["law"], recipe.get("dims")
    if version not in (1, STREAM_VERSION):
        raise ValueError(
            f"its stream version is {version!r}, and this release of fastpurity knows stream "
            f"versions 1 to {STREAM_VERSION}"
        )
    if unknown := set(stored) - _LAW_ENTRIES:
        raise ValueError(f"its 'law' has the unknown entry {unknown.pop()!r}")
    if dims is not None and arguments.dimension(dims) != stored["dim"]:
        raise ValueError(f"its dims, {dims}, do not multiply to its dim, {stored['dim']}")
    ensemble = stored["ensemble"]
    if isinstance(ensemble, dict):
        ensemble = (Separable if "terms" in ensemble else Induced)(**ensemble)
    purity = _read_purity(stored["purity"])
    spec = checked_spec(dims or stored["dim"], purity, ensemble, stored["rank"], stored["real"])
    return spec._replace(stream_version=version)


def _read_seed(recipe: dict[str, Any], key: AnyArray) -> int | None:
    if recipe["seed"] is None:
        return None
    seed = arguments.integer("seed", recipe["seed"], 0)
    if not np.array_equal(np.random.PCG64(seed).random_raw(4), key):
        raise ValueError(
            f"its key does not come from its seed, {seed}; make a new Sampler to change the seed, "
            "or set the recipe's 'seed' to None to keep the key"
        )
    return seed


def read(recipe: dict[str, Any]) -> tuple[Spec, np.dtype[Any], AnyArray, int | None]:
    """The inverse of `describe`, with every value checked again."""
    try:
        spec = _read_spec(recipe)
        key = np.frombuffer(bytes.fromhex(recipe["key"]), ">u8").reshape(4).astype(np.uint64)
        dtype = output.matrix_dtypes(recipe["law"]["dtype"], spec.real)[0]
        return spec, dtype, frozen(key), _read_seed(recipe, key)
    except KeyError as error:
        raise ValueError(f"the recipe cannot be used: it has no entry {error}") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"the recipe cannot be used: {error}") from None
