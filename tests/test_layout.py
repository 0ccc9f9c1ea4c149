"""The layout is that of docs/contributing.md, and each feature has one way to do its job."""

import ast
import graphlib
import re

import pytest

from checks import ROOT

PACKAGES = {"fastpurity": ROOT, "fastpurity_kernels": ROOT / "kernels"}
FILES = {
    ".".join(path.relative_to(folder).with_suffix("").parts).removesuffix(".__init__"): path
    for package, folder in PACKAGES.items()
    for path in (folder / package).rglob("*.py")
    if path.parent.name != "fastpurity_kernels"
}
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in FILES.items()}


def documented_order(package):
    """The names in the first column of the package's table, from the top down."""
    page = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    table = re.search(rf"^\| `[\w/]*{package}/` \|.*\n((?:\|.*\n)+)", page, re.MULTILINE)[1]
    cells = " ".join(row.split("|")[1] for row in table.splitlines())
    return [f"{package}.{name}" for name in re.findall(r"`(\w+)(?:/|\.py)`", cells)]


# A module imports from its own entry and from those after it.
ORDER = [entry for package in PACKAGES for entry in documented_order(package)]


def entry(module):
    return ".".join([*module.split("."), "__init__"][:2])


def imports(module):
    """These include the imports inside functions, and those for type checking."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in names)


GRAPH = {module: set(imports(module)) & FILES.keys() for module in FILES}
GRAPH["fastpurity"].remove("fastpurity.studies")  # The namespace lists it, and uses nothing of it.


def entries_reached_from(*modules):
    reached, new = set(), set(modules)
    while new:
        reached |= new
        new = set().union(*(GRAPH[module] for module in new)) - reached
    return {entry(module) for module in reached}


def modules_with(is_sought):
    return {module for module, tree in TREES.items() if any(map(is_sought, ast.walk(tree)))}


def test_the_manual_lists_every_entry_once():
    assert sorted(ORDER) == sorted({entry(module) for module in FILES})


def test_imports_run_one_way():
    place = {module: ORDER.index(entry(module)) for module in FILES}
    assert not [(a, b) for a, used in GRAPH.items() for b in used if place[b] < place[a]]


def test_no_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(FILES)
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(GRAPH | {"fastpurity._version": {"fastpurity"}}).prepare()


def test_the_sampler_depends_on_no_tool_measure_or_file_code():
    public = "sampling", "sampler", "distributions", "chamber", "closed_forms", "jit"
    private = "_engine", "_ensembles", "_tables", "_parallel", "_checks", "_version"
    reached = entries_reached_from(*(f"fastpurity.{name}" for name in public))
    facade = {each.partition(".")[2] for each in reached if each.startswith("fastpurity.")}
    assert facade == {*public, *private}
    assert "fastpurity_kernels.measures" not in reached


def test_the_folders_of_the_tests_mirror_the_packages():
    def folders(root, pattern):
        return {path.parent.name for path in root.glob(f"*/{pattern}")}

    packages = folders(ROOT / "fastpurity", "__init__.py")
    assert folders(ROOT / "tests", "test_*.py") == packages | {"kernels"}


def test_only_core_of_reaches_into_a_sampler():
    def uses_a_private_attribute(node):
        is_private = isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr)
        return is_private and re.search(r"[sS]ampler[\w\[\]]*$", ast.unparse(node.value))

    assert modules_with(uses_a_private_attribute) <= {"fastpurity.sampler"}
    names_the_core = modules_with(lambda node: getattr(node, "value", None) == "_core")
    assert names_the_core == {"fastpurity.sampler", "fastpurity._engine.core"}


def test_the_facade_has_one_way_to_warn():
    found = modules_with(
        lambda node: isinstance(node, ast.Call) and ast.unparse(node.func) == "warnings.warn"
    )
    assert found == {"fastpurity._checks.notices", "fastpurity_kernels.compiler.disk_cache"}


def test_nothing_is_put_off_in_a_way_that_could_hang_a_forked_child():
    def imports_or_locks(node):
        if isinstance(node, ast.FunctionDef):
            return any(isinstance(inner, ast.Import | ast.ImportFrom) for inner in ast.walk(node))
        return isinstance(node, ast.Attribute) and node.attr in ("cached_property", "import_module")

    facade = {module for module in modules_with(imports_or_locks) if "kernels" not in module}
    assert facade == {"fastpurity._checks.lazy"}


def test_only_the_command_line_names_its_flags():
    def has_a_flag(node):
        return isinstance(node, ast.Constant) and re.search(r"(?<!-)--[a-z]", str(node.value))

    assert {entry(module) for module in modules_with(has_a_flag)} == {"fastpurity.cli"}


def test_the_front_ends_do_not_reach_into_the_measures():
    front = [module for module in GRAPH if module.startswith("fastpurity.cli")]
    assert not [b for a in front for b in GRAPH[a] if b.startswith("fastpurity.measures._")]


def test_numbas_private_names_stay_in_two_folders():
    private = ("numba.core", "numba.np", "llvmlite")
    users = {module for module in FILES if any(n.startswith(private) for n in imports(module))}
    assert {module.split(".")[1] for module in users} == {"compiler", "simd"}
