"""What happens on a Numba that was not tested, which a process simulates before it imports us."""

import ast
import re

import numba
import numpy as np
import pytest

import fastpurity as fp
from checks import ROOT, output_of, run_script, start_python
from fastpurity_kernels.compiler import numba_versions

UNTESTED = "import numba; numba.__version__ = '0.99.0'"
TESTED = f"import numba; numba.__version__ = {numba_versions.TESTED[-1]!r}"
VARIABLE = "FASTPURITY_DISABLE_SHORTCUTS"
TABLES = numba_versions.REQUIRED, numba_versions.FOR_THE_DISK_CACHE, numba_versions.FOR_THE_NOTICE


def test_the_shortcuts_need_a_tested_version_and_have_their_own_cache_entries():
    program = """if True:
        from numba.core.typing.templates import builtin_registry
        from fastpurity_kernels.compiler import disk_cache, options

        options.inlined(lambda: None)
        print(
            "pipeline_class" in options._WHOLE | options._LINK_ONLY,
            type(builtin_registry.functions[-1]._impl_cache) is not dict,
            disk_cache._Entries(len, None)._file("key"),
            disk_cache.short_hash(disk_cache.target().encode()),
        )
    """
    cases = [(TESTED, ""), (TESTED, "0"), (TESTED, "1"), (UNTESTED, "")]
    started = [start_python("-c", f"{v}\n{program}", **{VARIABLE: value}) for v, value in cases]
    pipelines, caches, kernels, tables = zip(*(output_of(p).split() for p in started), strict=True)
    assert pipelines == caches == ("True", "True", "False", "False")
    for names in kernels, tables:
        assert names[0] == names[1] != names[2] != names[3]


@pytest.mark.slow
def test_the_ordinary_compiler_gives_the_same_bits(tmp_path):
    """`.ci/portability ordinary` runs every kernel's tests that way."""
    source = """
        import numpy as np, fastpurity as fp
        from fastpurity_kernels.compiler import shortcuts

        states = fp.random_states(4, 0.7, 100, rng=1)
        np.savez("found.npz", states=states, entropy=fp.measures.entropy(states))
        print(shortcuts.ENABLED)
    """
    assert run_script(tmp_path, source, **{VARIABLE: 1}) == "False"
    states = fp.random_states(4, 0.7, 100, rng=1)
    with np.load(tmp_path / "found.npz") as found:
        assert np.array_equal(found["states"], states)
        assert np.array_equal(found["entropy"], fp.measures.entropy(states))


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ("del numba.core.cgutils.unpack_tuple", "numba.core.cgutils.unpack_tuple"),
        ("del numba.core.base.BaseContext.make_array", "numba.core.cpu.CPUContext.make_array"),
        ("sys.modules['numba.core.compiler_lock'] = None", "global_compiler_lock"),
        (
            "numba.core.datamodel.default_manager[numba.float64[:]]._fields = ('data',)",
            "the array field meminfo",
        ),
    ],
)
def test_a_missing_name_is_an_error_that_names_the_tested_versions(change, name):
    process = start_python("-c", f"{UNTESTED}; import sys; {change}; import fastpurity")
    error = process.communicate()[1].splitlines()[-1]
    assert re.match(rf"ImportError: fastpurity cannot run on Numba 0\.99\.0, .*{name}", error)
    assert error.endswith(", ".join(numba_versions.TESTED))


@pytest.mark.skipif(not numba_versions.is_tested(), reason=f"Numba {numba.__version__} is untested")
def test_a_tested_version_has_every_name():
    assert [numba_versions.missing(table) for table in TABLES] == [[], [], []]


def test_the_list_has_the_names_that_the_kernels_use():
    # Each of these variables always holds the same module or class of Numba's.
    owners = {
        "numba.core.callconv:CPUCallConv": {"convention"},
        "numba.core.cgutils": {"cgutils"},
        "numba.core.config": {"numba.config"},
        "numba.core.cpu:CPUContext": {"context"},
        "numba.core.imputils": {"imputils"},
        "numba.core.runtime.context:NRTContext": {"context.nrt"},
        "numba.core.typing.context:Context": {"typing"},
    }
    paths = [*(ROOT / "kernels").rglob("*.py"), ROOT / "fastpurity" / "_parallel" / "threads.py"]
    trees = [ast.parse(p.read_bytes()) for p in paths if p.name != "shortcuts.py"]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    attributes = [(ast.unparse(n.value), n.attr) for n in nodes if isinstance(n, ast.Attribute)]
    for owner, variables in owners.items():
        used = {name for variable, name in attributes if variable in variables}
        assert used == {name for name in numba_versions.REQUIRED[owner].split() if "." not in name}

    modules = {owner.partition(":")[0] for table in TABLES for owner in table}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and re.match(r"numba\.(?!extending)", node.module):
            assert {node.module, f"{node.module}.{node.names[0].name}"} & modules, node.module


def test_the_manual_and_the_lower_bound_agree_with_the_list():
    page = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    row = next(line for line in page.splitlines() if line.startswith("| Numba "))
    assert tuple(re.findall(r"0\.\d+\.\d+", row)) == numba_versions.TESTED
    oldest = numba_versions.TESTED[0].removesuffix(".0")
    assert f'"numba>={oldest}"' in (ROOT / "pyproject.toml").read_text(encoding="utf-8")
