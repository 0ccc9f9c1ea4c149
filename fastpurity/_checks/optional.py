"""Packages that only an extra installs. They load on first use."""

import importlib
from typing import Any

_EXTRAS = {"dask": "dask", "distributed": "dask", "h5py": "hdf5", "matplotlib": "plot"}


def imported(module: str) -> Any:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f'this needs {package}: install fastpurity with the extra "{_EXTRAS[package]}"'
        ) from error
