"""The cache of compiled kernels, on a private copy of their sources."""

import shutil
from pathlib import Path

import numba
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


@pytest.mark.slow
def test_filled_by_several_processes_at_once_and_renewed_after_an_edit(kernels):
    for process in [start(kernels) for _ in range(3)]:
        assert output_of(process).split()[0] == EXPECTED
    assert output_of(start(kernels)) == f"{EXPECTED} False"

    # The edit is to a callee, in another file than any cached function.
    entries, callee = len(list(kernels.rglob("*.nbc"))), kernels / "random" / "bits.py"
    callee.write_text(callee.read_text().replace("a + d, 23", "a + d, 24"))
    assert output_of(start(kernels)).split()[0] != EXPECTED
    assert len(list(kernels.rglob("*.nbc"))) == entries > 0
    assert not list(kernels.rglob("*.nbi")), "Numba's own index is in use, and it can go stale"
    assert max(len(path.name) for path in kernels.rglob("*.nbc")) <= 30

    for entry in kernels.rglob("*.nbc"):
        entry.write_bytes(entry.read_bytes().replace(b"\x0f", b"\x0e"))
    assert output_of(start(kernels)).split()[1] == "True"


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    "rename",
    [
        "del caching.FunctionCache",
        "caching.Cache.__init__ = lambda self, function: setattr(self, '_cache_path', '.')",
        "caching.Cache._index_key = lambda self, *_: self._cache_file.a_new_method()",
    ],
)
def test_without_numbas_private_names_it_runs_with_a_warning(rename, tmp_path):
    program = f"from numba.core import caching, ccallback; {rename}\n{PROGRAM}"
    process = start_python("-c", program, cwd=tmp_path)
    out, errors = process.communicate()
    assert out.strip() == f"{EXPECTED} True", errors
    assert errors.count("cannot use the disk cache") == 1
    assert "install a tested version of Numba: 0.61.0" in errors


@pytest.mark.slow
@pytest.mark.skipif(
    not hasattr(numba.config, "CACHE_LOCATOR_CLASSES"), reason="this Numba has no such setting"
)
@pytest.mark.parametrize("locator", ["ZipCacheLocator", "no.such.Locator"])
def test_a_locator_from_the_environment_is_named_as_the_cause(locator, tmp_path):
    process = start_python("-c", PROGRAM, cwd=tmp_path, NUMBA_CACHE_LOCATOR_CLASSES=locator)
    out, errors = process.communicate()
    assert out.strip() == f"{EXPECTED} True", errors
    assert errors.count(f"NUMBA_CACHE_LOCATOR_CLASSES={locator}, so each process") == 1
    assert "tested version" not in errors


@pytest.mark.slow_after_first
@pytest.mark.parametrize("stream", ["Terminal", "ipykernel", "sys.stdout"])
def test_a_person_who_watches_is_told_of_the_pause(stream, tmp_path):
    program = f"""if True:
        import sys, fastpurity as fp
        class Terminal:
            write, flush, isatty = sys.stdout.write, sys.stdout.flush, lambda: True
        traits = {{"__module__": "ipykernel.iostream", "isatty": bool}}
        ipykernel = type("OutStream", (Terminal,), traits)()
        sys.stderr = {stream}
        fp.measures.purity([[1]], check=False)
    """
    said = output_of(start_python("-c", program, NUMBA_CACHE_DIR=tmp_path))
    assert ("compiling kernels" in said) == (stream != "sys.stdout")


@pytest.mark.slow
def test_no_writable_folder(kernels, tmp_path):
    # Permissions do not stop root, but a file where a folder should be does.
    for package in kernels.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    blocked = kernels / "__pycache__" / "cache"
    process = start(kernels, NUMBA_CACHE_DIR=blocked, HOME=blocked, XDG_CACHE_HOME=blocked)
    assert output_of(process) == f"{EXPECTED} True"
    assert not list(tmp_path.rglob("*.nbc"))


# The tests may run as root, whom no permission stops. So the program refuses its own writes.
READ_ONLY = """if True:
    import os, sys
    def refuse(event, given):
        writes = event == "os.mkdir" or (event == "open" and given[2] & (os.O_WRONLY | os.O_RDWR))
        if writes and "cache" in str(given[0]):
            raise PermissionError(30, "Read-only file system")
    sys.addaudithook(refuse)
"""


@pytest.mark.slow
def test_a_read_only_cache_is_read(kernels):
    assert output_of(start(kernels)) == f"{EXPECTED} True"
    process = start_python("-c", READ_ONLY + PROGRAM, cwd=kernels.parent, NUMBA_CACHE_DIR="")
    assert output_of(process) == f"{EXPECTED} False"


@pytest.mark.slow
def test_a_cache_that_turns_read_only_after_the_import(kernels):
    chosen = "import fastpurity, fastpurity_kernels.compiler.disk_cache as c; assert c.folder()\n"
    program = chosen + READ_ONLY + PROGRAM
    process = start_python("-c", program, cwd=kernels.parent, NUMBA_CACHE_DIR="")
    assert output_of(process) == f"{EXPECTED} True"
    assert not list(kernels.rglob("*.nbc"))


def test_a_read_only_folder_is_tried_only_once(tmp_path):
    """On Windows, `tempfile` takes a refusal for a name that is in use, and tries another."""
    program = """if True:
        import os, sys, tempfile, types
        from fastpurity_kernels.compiler import disk_cache

        attempts = []
        def refuse(event, given):
            if event == "open" and str(given[0]).startswith(os.environ["NUMBA_CACHE_DIR"]):
                attempts.append(given[0])
                raise PermissionError(13, "Access is denied")

        tempfile._os = types.SimpleNamespace(**vars(os) | {"name": "nt"})
        sys.addaudithook(refuse)
        print(len(disk_cache.readable_folders()) > 1, len(attempts))
    """
    assert output_of(start_python("-c", program, NUMBA_CACHE_DIR=tmp_path)) == "True 1"
