"""Every docstring example, every Python block of the docs and every example script runs."""

import doctest
import importlib.util
import inspect
import os
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fastpurity as fp
import interface
from checks import ROOT, output_of, start_python
from fastpurity.cli import main
from hosts import require, require_clusters

MODULES = ["fastpurity"] + [
    module.name
    for module in pkgutil.walk_packages(fp.__path__, "fastpurity.")
    if not module.name.endswith("__main__")
]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW_PAGES = "extremes", "long-runs", "qmc-and-rare-events"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def require_what_is_used(code):
    for word, module in ("torch", "torch"), ("qiskit", "qiskit"), ("to_dask(", "dask.array"):
        if word in code:
            require(module)
    if "LocalCluster" in code:
        require_clusters()


def test_docstrings():
    finder, names = doctest.DocTestFinder(), {"fp": fp, "np": np}
    has_dask = importlib.util.find_spec("distributed")
    modules = [importlib.import_module(m) for m in MODULES if has_dask or ".cluster" not in m]
    found = [t for module in modules for t in finder.find(module, globs=names)]
    results = [doctest.DocTestRunner().run(t) for t in found if has_dask or "dask" not in t.name]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 60


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, id=p.name, marks=[pytest.mark.slow] * (p.stem in SLOW_PAGES)) for p in PAGES],
)
def test_pages(page):
    """Python sessions give what they show, commands succeed, and links lead somewhere."""
    require_what_is_used(code := "\n".join(blocks(page, "pycon")))
    session = doctest.DocTestParser().get_doctest(code, {}, page.name, None, 0)
    assert doctest.DocTestRunner().run(session).failed == 0
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("fastpurity ") and not line.startswith("fastpurity study all"):
            assert main(shlex.split(line, comments=True)[1:]) == 0, line
    for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("streamed_estimate.py", r"mean concurrence: 0\.4\d+ ± 0\.000"),
        ("njit_study.py", r"purity 0\.90: 0\.04[23]\d* \(exact 0\.04333\)"),
        ("dask_cluster.py", r"PPT probability: 0\.24\d"),
        ("torch_loader.py", r"accuracy: 0\.9"),
        ("qutip_and_qiskit.py", r"QuTiP (0\.\d{6})\s+Qiskit \1\s+fastpurity \1"),
    ],
)
def test_examples(script, expected):
    require_what_is_used((ROOT / "examples" / script).read_text(encoding="utf-8"))
    assert re.search(expected, output_of(start_python(ROOT / "examples" / script)))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs bash")
def test_the_array_job():
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    script, variables = (
        ROOT / "examples" / "array_job.sh",
        os.environ | {"PATH": path, "SIZE": "99"},
    )
    for task in "3120":
        subprocess.run(["bash", script], env=variables | {"SLURM_ARRAY_TASK_ID": task}, check=True)
    subprocess.run(["bash", script, "join"], env=variables, check=True)
    expected = fp.random_states(8, fp.Uniform(1 / 8, 1), 99, rng=1)
    assert np.array_equal(fp.load("all.h5")[0], expected)


def public_functions():
    for name, parameters in interface.names().items():
        function = pkgutil.resolve_name(name) if parameters is not None else None
        function = getattr(function, "py_func", function)
        is_ours = getattr(function, "__module__", "").startswith("fastpurity")
        is_made_for_users = name.endswith((".Distribution", ".Sweep"))
        if is_ours and not is_made_for_users and "__" not in name:
            yield pytest.param(function, id=name)


@pytest.mark.parametrize("function", list(public_functions()))
def test_help_is_short_and_describes_each_parameter_and_the_result(function):
    signature, text = inspect.signature(function), inspect.getdoc(function)
    assert len(f"{function.__name__}{signature}") < 400
    assert str(signature.return_annotation) not in ("Any", "typing.Any")
    described = " ".join(re.findall(r"^([\w, ]+?)(?: : .*)?\n    ", text, re.MULTILINE))
    named = {name for name, p in signature.parameters.items() if p.kind != p.VAR_KEYWORD} - {"self"}
    assert named <= set(re.findall(r"\w+", described))
    gives_nothing = str(signature.return_annotation) == "None" or inspect.isclass(function)
    assert "Returns\n" in text or gives_nothing or not named


def test_the_reference_lists_every_name():
    pages = "".join(p.read_text(encoding="utf-8") for p in (ROOT / "docs" / "reference").iterdir())
    missing = [name for name in fp.__all__ if not re.search(rf"(:: |\.){name}\b", pages)]
    assert missing == ["STREAM_VERSION", "__version__"]


def test_the_citation_names_this_version():
    assert f"version: {fp.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
