"""Every docstring example, every Python block of the docs and every example script runs."""

import doctest
import importlib
import pkgutil
import re
import shlex

import numpy as np
import pytest

import fastpurity as fp
from checks import ROOT, output_of, start_python
from fastpurity.cli import main

MODULES = ["fastpurity"] + [
    module.name
    for module in pkgutil.walk_packages(fp.__path__, "fastpurity.")
    if not module.name.endswith("__main__")
]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_docstrings():
    results = [
        doctest.testmod(importlib.import_module(name), globs={"fp": fp, "np": np})
        for name in MODULES
    ]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 60


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page):
    """Python sessions give what they show, commands succeed, and links lead somewhere."""
    session = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    assert doctest.DocTestRunner().run(session).failed == 0
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("fastpurity ") and not line.startswith("fastpurity study all"):
            assert main(shlex.split(line, comments=True)[1:]) == 0, line
    for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("streamed_estimate.py", r"mean concurrence: 0\.4\d+ ± 0\.000"),
        ("njit_study.py", r"purity 0\.90: 0\.04[23]\d* \(exact 0\.04333\)"),
        ("dask_cluster.py", r"PPT share: 0\.24\d"),
        ("qutip_and_qiskit.py", r"QuTiP (0\.\d{6})\s+Qiskit \1\s+fastpurity \1"),
    ],
)
def test_examples(script, expected):
    assert re.search(expected, output_of(start_python(ROOT / "examples" / script)))
