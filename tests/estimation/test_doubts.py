"""Neither rounding nor a guess decides an estimate, and an error's advice gives what was meant."""

import ast
import csv
import functools
import io
import re

import numpy as np
import pytest

import fastpurity as fp
from checks import assert_close
from exact_answers import corner

pytestmark = pytest.mark.filterwarnings("error")
M, QUBITS = fp.measures, fp.Sampler((2, 2, 2), 0.2, rng=1)
PAIRS = fp.Sampler((2, 2), 0.5, rng=1)


def products(dtype="c16"):
    return fp.Sampler((2, 2), 1, ensemble="separable", real="f" in dtype, dtype=dtype, rng=1)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("dtype", ["c16", "c8", "f8", "f4"])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("chsh", 2),
        ("ppt_margin", 0),
        ("realignment_norm", 1),
        ("concurrence", 0),
        ("entanglement_of_formation", 0),
        ("discord", 0),
        ("mutual_information", 0),
        ("purity", 1),
        ("delta_le", "1/3"),
        (f"expectation(operators={(1e-20 * np.eye(4)).tolist()})", 1e-20),
    ],
)
def test_a_value_within_rounding_error_of_the_threshold_equals_it(name, value, dtype):
    conditions = [f"{name} {relation} {value}" for relation in ("<", "<=", ">=", ">")]
    found = fp.estimate(conditions, products(dtype), 2e4)
    assert [found[each].mean for each in conditions] == [0, 1, 1, 0]


@pytest.mark.slow_after_first
@pytest.mark.parametrize("dim", [3, 9, 100])
@pytest.mark.parametrize("dtype", ["c16", "c8"])
def test_a_purity_equals_the_one_that_was_asked_for(dim, dtype):
    gap, sampler = 1e-12 if dtype == "c16" else 1e-5, fp.Sampler(dim, 0.7, dtype=dtype, rng=1)
    met = ["purity <= 0.7", "purity >= 0.7", f"purity < {0.7 + gap}", f"purity > {0.7 - gap}"]
    for functions in met, [*met, lambda rho: np.ones(len(rho))]:  # Spectra, and then states
        assert all(each.min == 1 for each in fp.estimate(functions, sampler, 200).values())


def test_a_comparison_hides_no_more_than_rounding():
    nearly_pure = fp.Sampler((2, 2), 1 - 1e-11, rng=1)
    assert fp.estimate("purity < 1", nearly_pure, 999).mean == 1
    assert fp.estimate("negativity < 1e-15", products("c8"), 999).mean == 1
    scaled = f"expectation(operators={np.diag([1e-20, 0]).tolist()}) > 7e-21"
    assert fp.estimate(scaled, fp.Sampler(2, 1, rng=1), 1e5).mean == pytest.approx(0.3, abs=0.006)


def test_every_tool_allows_for_rounding(run):
    with pytest.raises(RuntimeError, match="only 0 of"):
        fp.select("chsh > 2", products(), 5, limit=9999)
    fp.save("x.h5", products(), 999, labels={"violates": "chsh > 2"})
    assert not fp.load("x.h5", "violates")[0].any()
    table = fp.sweep(corner, 4, [0.5], 20, where="purity >= 0.5", rng=1)
    assert table["corner"].count == 20
    run("measure x.h5 'chsh > 2' 'chsh < 2' -o y.npy")
    assert not np.load("y.npy").any()
    assert not run.notes


@pytest.mark.parametrize("dtype", ["c16", "c8"])
def test_ordinary_comparisons(dtype):
    for where in "negativity > 0", "negativity > 1e-15", "delta_le_prime > 0", "entropy > 0":
        assert fp.estimate("purity", products(dtype), 1e4, where=where).count == 0
    for where in "ppt_margin >= 0", "concurrence > 0", "chsh > 1.5", "negativity <= 1e-9":
        found = fp.estimate(corner, fp.Sampler((2, 2), 0.5, dtype=dtype, rng=1), 1e5, where=where)
        assert 0 < found.count < 1e5


@pytest.mark.parametrize("dtype", ["c16", "c8"])
def test_a_value_within_rounding_error_of_a_bins_edge_equals_it(dtype):
    def counts(function, edges):
        return fp.estimate(function, products(dtype), 999, bins=edges).histogram.tolist()

    assert counts("chsh", [0, 2, 3]) == counts("chsh", [-np.inf, 2, np.inf]) == [0, 999]
    assert counts("ppt_margin", np.linspace(-0.5, 0.5, 101))[50] == 999
    for function, edges in (
        (lambda rho: 1e-20 * corner(rho), [0, 1e-21, 1e-20, 1]),
        (lambda rho: corner(rho).astype(float) ** 8, np.r_[0, np.logspace(-30, 0, 31)]),
    ):
        expected, _ = np.histogram(function(products(dtype)[:999]), edges)
        assert counts(function, edges) == expected.tolist()


@pytest.mark.parametrize(
    "name",
    ["is_ppt", "ppt_margin", "negativity", "log_negativity", "mutual_information", "delta_le"],
)
def test_three_subsystems_need_a_bipartition(name):
    measure, states = getattr(M, name), QUBITS[:999]
    chosen = fp.estimate(f"{name}(subsystem=0)", QUBITS, 999)
    assert chosen == fp.estimate(functools.partial(measure, subsystem=0), QUBITS, 999)
    expected = measure(states, (2, 4))
    assert np.array_equal(measure(states, (2, 2, 2), subsystem=0), expected)
    for call in lambda: fp.estimate(name, QUBITS, 9), lambda: measure(states, (2, 2, 2)):
        with pytest.raises(ValueError, match=r"have 3 of them; pass `subsystem=0`") as caught:
            call()
        assert ("every" in str(caught.value)) == ("ppt" in name)
    for dims in (1, 2, 4), (2, 1, 4), (1, 2, 4, 1):
        assert np.array_equal(measure(states, dims), expected)
        if "ppt" in name:
            assert_close(1.0 * measure(states, dims, subsystem="every"), 1.0 * expected)


def test_dims_may_be_left_out_only_if_there_is_one_choice():
    for size in 2, 3, 5, 7:
        assert_close(M.negativity(fp.families.bell(size)), (size - 1) / 2)
    bells = np.kron(fp.families.bell(), fp.families.bell())
    for call in (
        lambda: fp.certify(bells),
        lambda: M.is_ppt(bells),
        lambda: M.partial_trace(bells, None, 0),
        lambda: M.apply_channel(bells, [np.eye(4)], subsystem=0),
        lambda: fp.estimate("is_ppt", fp.Sampler(16), 9),
        lambda: fp.maximize("negativity", 16),
    ):
        with pytest.raises(ValueError, match=r"\(2, 8\), \(4, 4\), \(8, 2\) or \(2, 2, 2, 2\)"):
            call()
    assert fp.certify(bells, (2, 2, 2, 2)).verdict == "entangled"
    with pytest.raises(ValueError, match=r"as \(2, 3\) or \(3, 2\);"):
        M.is_ppt(np.eye(6) / 6)
    with pytest.raises(ValueError, match="7 is prime"):
        M.is_ppt(np.eye(7) / 7)


def test_the_advice_for_joined_conditions_gives_their_joint_probability():
    with pytest.raises(ValueError, match="share") as caught:
        fp.estimate("is_ppt and entropy > 1.2", PAIRS, 999)
    where = ast.literal_eval(re.search(r"where=(\[.*\])", str(caught.value))[1])
    both = M.is_ppt(PAIRS[:999]) & (M.entropy(PAIRS[:999]) > 1.2)
    assert (
        0 < fp.estimate("purity", PAIRS, 999, where=where).share.mean == pytest.approx(both.mean())
    )
    with pytest.raises(ValueError, match=r"function that joins them with \|"):
        fp.select("is_separable or is_entangled", PAIRS, 9)


def test_every_measure_that_an_error_offers_is_accepted():
    with pytest.raises(ValueError, match="must be one of") as caught:
        fp.estimate("other", PAIRS, 9)
    names = re.search(r"one of (.*), not", str(caught.value))[1].split(", ")
    matrix = (np.eye(4) / 4).tolist()
    options = {"renyi_entropy": "order=2", "expectation": f"operators={matrix}"}
    options |= dict.fromkeys(["fidelity", "trace_distance", "relative_entropy"], f"sigma={matrix}")
    found = fp.estimate([f"{name}({options.get(name, '')})" for name in names], PAIRS, 9)
    assert len(found) > 20
    assert_close(found[f"fidelity(sigma={matrix})"].mean, M.fidelity(PAIRS[:9], matrix).mean())
    with pytest.raises(TypeError, match="inside a Python function"):
        fp.estimate("partial_trace(keep=0)", PAIRS, 9)
    with pytest.raises(ValueError, match=r"partial\(measures.fidelity, sigma="):
        fp.estimate("fidelity(sigma=bell)", PAIRS, 9)


@pytest.mark.parametrize(
    "command",
    [
        "sample --dim 2x2x2 --purity 0.2 --size 9 --where is_ppt --overwrite -o x.npy",
        "sample --dim 2x2x2 --purity 0.2 --size 9 --labels negativity --overwrite -o x.h5",
        "sweep --dim 2x2x2 --purities 0.2 0.3 --size 9 --seed 1 is_ppt",
        "extremes --dim 2x2x2 --purities 1 --starts 4 --seed 1 ppt_margin",
        "rare --dim 2x2x2 --purities 0.2 --seed 1 'ppt_margin >= 0'",
        "measure qubits.npy is_ppt",
    ],
)
def test_every_command_asks_for_the_bipartition(command, run):
    fp.save("qubits.npy", QUBITS, 3)
    assert "pass --subsystem 0" in run(command, fails=True)
    run(f"{command} --subsystem 0")
    assert not run.notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("negativity(order=3)", "no option 'order'; it has subsystem, tol, dims"),
        ("renyi_entropy(3)", "keyword arguments"),
        ("renyi_entropy(order=1+2)", "literal"),
        ("renyi_entropy(order=print())", "literal"),
        ("renyi_entropy(order=2, order=3)", "once"),
        ("renyi_entropy(order=2)(base=3)", "keyword arguments"),
        ("renyi_entropy(order=", "keyword arguments"),
        ("renyi_entropy(**{})", "keyword arguments"),
        ("other(order=3)", "name must be one of"),
    ],
)
def test_options_that_do_not_parse(text, cause):
    with pytest.raises(ValueError, match=cause):
        fp.estimate(text, QUBITS, 9)


@pytest.mark.parametrize("where", ["is_ppt", ["is_ppt", "fidelity > 0.5"]])
def test_a_function_of_a_sweep_does_not_depend_on_the_others(where):
    def swept(*names):
        return fp.sweep(list(names), (2, 2), [0.5], 4000, where=where, rng=1)

    both = swept("negativity", "fidelity", "entropy")
    for name in both:
        alone = swept(name)[name]
        assert (both[name].count, both[name].share) == (alone.count, alone.share)
        assert both[name].mean == pytest.approx(alone.mean)
    both.to_csv(sheet := io.StringIO())
    (row,) = csv.DictReader(io.StringIO(sheet.getvalue()))
    assert int(row.get("fidelity_count", row["count"])) == both["fidelity"].count
    if where == "is_ppt":
        assert int(row["count"]) == M.is_ppt(both.samplers[0][:4000]).sum()
        assert float(row["fidelity_share_mean"]) == both["fidelity"].count / 4000


@pytest.mark.slow_after_first
@pytest.mark.parametrize("scale", [1e-15, -1, 1e15])
def test_an_interval_that_rests_on_a_few_values(scale):
    """At 3 expected hits Student's interval covers 80%. Only a sample without a hit must fail."""
    exact, covered = 0.003 * scale, []
    for seed in range(200):
        found = fp.estimate(lambda r: scale * (corner(r) > 0.997), fp.Sampler(2, 1, rng=seed), 1000)
        low, high = found.interval()
        covered.append(low <= exact <= high)
    assert np.mean(covered) >= 0.9


def test_results_compare_as_wholes():
    def swept(purities=(0.5, 0.6), rng=1, where=None):
        return fp.sweep("chsh", (2, 2), purities, 99, bins=[0, 1.5, 3], rng=rng, where=where)

    assert swept() == swept() != swept(rng=2)
    assert swept(where="chsh > 3") == swept(where="chsh > 3") != swept((0.7, 0.8), where="chsh > 3")
    first, again = (fp.estimate("entropy", QUBITS, 99, bins=[0, 2, 3]) for _ in range(2))
    plain = fp.estimate("entropy", QUBITS, 99)
    assert first == again != plain
    assert len({plain, fp.estimate("entropy", QUBITS, 99)}) == 1
