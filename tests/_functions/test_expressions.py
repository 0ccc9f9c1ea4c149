"""Options and conditions in a string, in every tool and command that takes a measure."""

import csv
import io

import numpy as np
import pytest

import fastpurity as fp
from checks import assert_close
from fastpurity import measures

SAMPLER = fp.Sampler((2, 2), 0.7, rng=1)
STATES = SAMPLER[:2000]
RENYI = -np.log2((np.linalg.eigvalsh(STATES) ** 3).sum(axis=1)) / 2
EXPECTED = {
    "renyi_entropy(order=3)": RENYI,
    " renyi_entropy ( order = 3 , base=4 ) ": RENYI / 2,
    "renyi_entropy(order=3)<=2/5": RENYI <= 0.4,
    "renyi_entropy(order=inf)": -np.log2(np.linalg.eigvalsh(STATES)[:, -1]),
    "chsh > 2": measures.chsh(STATES) > 2,
    "not is_ppt(subsystem=1)": ~measures.is_ppt(STATES),
    "is_ppt()": measures.is_ppt(STATES),
    "expectation(operators=[[1,0,0,0],[0,0,0,0],[0,0,0,0],[0,0,0,0]]) >= .3": (
        STATES[:, 0, 0].real >= 0.3
    ),
}


@pytest.mark.parametrize("text", EXPECTED)
def test_a_string_means_the_same_everywhere_and_is_its_own_key(text, run):
    expected = EXPECTED[text]
    values = fp.evaluate([text], SAMPLER, 2000)[text]
    assert values.dtype == expected.dtype
    assert_close(1.0 * values, expected)
    found = fp.estimate([text], SAMPLER, 2000)[text]
    assert (found.mean, found.is_share) == (pytest.approx(expected.mean()), values.dtype == bool)
    fp.save("x.h5", SAMPLER, 2000, labels={"label": text})
    assert_close(1.0 * fp.load("x.h5", "label")[0], expected)
    if values.dtype == bool:
        assert fp.estimate("purity", SAMPLER, 2000, where=text).count == expected.sum()
    table = fp.sweep(text, (2, 2), [0.7], 2000, rng=1)
    assert table.to_dict()[f"{text}_mean"] == pytest.approx(expected.mean())
    if "expectation" not in text:  # The commands take only measures that always give one number.
        heading, *rows = csv.reader(io.StringIO(run(f"measure x.h5 '{text}'")))
        assert heading == [text]
        assert_close(np.array(rows, float)[:, 0], expected)
        printed = run(f"sweep '{text}' --dim 2x2 --purities 0.7 --size 2000 --seed 1")
        (row,) = csv.DictReader(io.StringIO(printed))
        assert float(row[f"{text}_mean"]) == pytest.approx(expected.mean())


def test_a_condition_on_pairs_or_on_sobol_points():
    # The fidelity of two pure qubits is uniform.
    low, high = fp.sweep("fidelity > 0.9", 2, [1], 1e4, rng=1)["fidelity > 0.9"].interval(0.9999)
    assert low < 0.1 < high
    sampler = fp.Sampler((2, 2), ensemble="flat", rng=1)
    found = fp.estimate("purity <= 1/3", sampler, 2**14, method="sobol")
    low, high = found.interval(0.9999)
    assert low < fp.purity_distribution(4).cdf(1 / 3) < high


def test_a_condition_as_a_function_allows_for_rounding_too():
    assert fp.estimate("chsh > 2", fp.Sampler((2, 2), 1, ensemble="separable", rng=1), 999).max == 0


def test_options_reach_searches_and_rare_shares(run):
    assert fp.maximize("entropy(base=4)", 4, rng=1).value == pytest.approx(1)
    printed = run("extremes 'Entropy(base=4)' --dim 4 --purities 0.25 --seed 1")
    assert float(
        next(csv.DictReader(io.StringIO(printed)))["entropy(base=4)_max"]
    ) == pytest.approx(1)
    found = fp.rare_share("renyi_entropy(order=3)", SAMPLER, at_most=np.median(RENYI))
    assert abs(found.share - 0.5) < 0.05
    for tool in fp.maximize, fp.minimize:
        with pytest.raises(ValueError, match="booleans are a plateau"):
            tool("chsh > 2", (2, 2))


def test_a_flag_fills_in_what_a_text_leaves_out(run):
    fp.save("x.npy", SAMPLER, 3)
    printed = run("measure x.npy 'renyi_entropy(order=3)' 'Renyi-Entropy > -1e-3' --base 4")
    heading, *rows = csv.reader(io.StringIO(printed))
    assert heading == ["renyi_entropy(order=3)", "renyi_entropy > -1e-3"]
    assert_close(np.array(rows, float), np.column_stack([RENYI[:3] / 2, np.ones(3)]))
    message = run("measure x.npy 'renyi_entropy(order=3)' --order 2", fails=True)
    assert "--order applies to none" in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("negativity(order=3)", "negativity has no option 'order'"),
        ("chsh(base=2) > 2", "chsh has no option 'base'; it has none"),
        ("renyi_entropy(order=__import__('os'))", "literal values"),
        ("renyi_entropy(order=" + "-" * 900 + "1)", "literal values"),
        ("renyi_entropy(order=" + "1" * 1000 + ")", "at most 1000 characters"),
        ("chsh > 1" + "0" * 400 + "/3", "too large"),
        ("chsh >> 2", "must be like"),
        ("chsh == 2", "must be like"),
        ("2 < chsh < 3", "must be like"),
        ("not chsh > 2", "must be like"),
        ("is_ppt and chsh > 2", "must be like"),
        ("not chsh", "gives numbers"),
        ("is_ppt > 0", "gives booleans"),
        ("chhs > 2", "did you mean chsh"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_string_gets_a_clear_error_before_any_work(text, cause, run, tmp_path):
    for call in (
        lambda: fp.estimate(text, SAMPLER, 1e15),
        lambda: fp.evaluate("purity", SAMPLER, 99, where=text),
        lambda: fp.sweep(text, (2, 2), [0.5], 1e15),
        lambda: fp.save("x.h5", SAMPLER, 9, labels=[text]),
    ):
        with pytest.raises(ValueError, match=cause):
            call()
    assert (
        cause in run(f'sweep "{text}" --dim 2x2 --size 1e15 --seed 1', fails=True).splitlines()[-1]
    )
    assert not list(tmp_path.iterdir())


def test_a_row_cannot_be_compared(tmp_path):
    with pytest.raises(ValueError, match="one value for each state"):
        fp.save(tmp_path / "x.npy", SAMPLER, 9, where="pauli_vector > 0")
    assert not list(tmp_path.iterdir())
