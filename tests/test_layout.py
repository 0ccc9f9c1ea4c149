"""Imports run one way and in no circle, and Numba's private names stay in two folders."""

import ast
import graphlib

import pytest

from checks import ROOT

# From the bottom up. A module imports from its own layer and from those before it.
LAYERS = {
    "fastpurity_kernels": "compiler simd random tables linalg pipeline rotations spectra measures",
    "fastpurity": """_version _host _checks _runner _purity _engine _tables _ensembles measures
        _files bounds chamber closed_forms distributions families jit linalg sampling _identity
        sampler _estimates estimation sweeps selection _producers storage reading
        _search extremes _splitting rare __init__ studies cli __main__""",
}
ORDER = [f"{package}.{layer}" for package, names in LAYERS.items() for layer in names.split()]
FILES = {
    ".".join(path.relative_to(folder).with_suffix("").parts).removesuffix(".__init__"): path
    for folder, package in [(ROOT, "fastpurity"), (ROOT / "kernels", "fastpurity_kernels")]
    for path in (folder / package).rglob("*.py")
    if path.parent.name != "fastpurity_kernels"
}


def imports(module):
    """Also those inside functions, and those for type checking."""
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in names)


GRAPH = {module: set(imports(module)) & FILES.keys() for module in FILES}
GRAPH["fastpurity"].remove("fastpurity.studies")  # The namespace lists it, and uses nothing of it.


def layer(module):
    return ORDER.index(".".join([*module.split("."), "__init__"][:2]))


def test_imports_run_one_way():
    upward = [(a, b) for a, used in GRAPH.items() for b in used if layer(b) > layer(a)]
    assert not upward


def test_no_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(FILES)
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(GRAPH | {"fastpurity._version": {"fastpurity"}}).prepare()


def test_the_front_ends_do_not_reach_into_the_measures():
    front = [module for module in GRAPH if module.startswith("fastpurity.cli")]
    assert not [b for a in front for b in GRAPH[a] if b.startswith("fastpurity.measures._")]


def test_numbas_private_names_stay_in_two_folders():
    private = ("numba.core", "numba.np", "llvmlite")
    users = {module for module in FILES if any(n.startswith(private) for n in imports(module))}
    assert {module.split(".")[1] for module in users} == {"compiler", "simd"}
