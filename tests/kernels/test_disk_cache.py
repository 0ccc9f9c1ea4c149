"""The cache of compiled kernels, on a private copy of their sources."""

import shutil
from pathlib import Path

import pytest

import fastpurity as fp
import fastpurity_kernels
from checks import output_of, start_python

# The cheapest call to compile. It prints the first eigenvalue, and whether anything compiled.
PROGRAM = """if True:
    from numba.core import event
    import fastpurity as fp
    with event.install_recorder("numba:compile") as compilations:
        print(fp.random_spectra(3, rng=1)[0], bool(compilations.buffer))
"""
EXPECTED = str(fp.random_spectra(3, rng=1)[0])


@pytest.fixture
def kernels(tmp_path):
    source, copy = Path(fastpurity_kernels.__file__).parent, tmp_path / "fastpurity_kernels"
    return shutil.copytree(source, copy, ignore=shutil.ignore_patterns("__pycache__"))


def start(kernels, **environment):
    return start_python("-c", PROGRAM, cwd=kernels.parent, **{"NUMBA_CACHE_DIR": ""} | environment)


def test_filled_by_several_processes_at_once_and_renewed_after_an_edit(kernels):
    for process in [start(kernels) for _ in range(3)]:
        assert output_of(process).split()[0] == EXPECTED
    assert output_of(start(kernels)) == f"{EXPECTED} False"

    # The edit is to a callee, in another file than any cached function.
    entries, callee = len(list(kernels.rglob("*.nbc"))), kernels / "random" / "bits.py"
    callee.write_text(callee.read_text().replace("a + d, 23", "a + d, 24"))
    assert output_of(start(kernels)).split()[0] != EXPECTED
    assert len(list(kernels.rglob("*.nbc"))) == entries > 0


def test_no_writable_folder(kernels, tmp_path):
    # Permissions do not stop root, but a file where a folder should be does.
    for package in kernels.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    blocked = kernels / "__pycache__" / "cache"
    process = start(kernels, NUMBA_CACHE_DIR=blocked, HOME=blocked, XDG_CACHE_HOME=blocked)
    assert output_of(process) == f"{EXPECTED} True"
    assert not list(tmp_path.rglob("*.nbc"))
