"""`sweep`, from Python and from the command line."""

import csv
import shlex
import signal
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import fastpurity as fp
from checks import assert_close, assert_mean
from fastpurity.cli import main
from fastpurity.estimation._estimation import Estimation

PURITIES = [0.9, 1 / 6, 0.3]


def test_each_row_is_an_estimate_from_a_stream_of_its_own():
    functions = {"n": "negativity", "row": lambda rho: rho[:, 0, :2].real}
    table = fp.sweep(
        functions, (2, 3), [*PURITIES, 0.3], 3000, ensemble="hs", rng=1, bins=[0, 0.1, 1]
    )
    assert table.purities.tolist() == [*PURITIES, 0.3]
    assert (table["row"].histogram.shape, table["row"].interval()[0].shape) == ((4, 2, 2), (4, 2))
    for index, sampler in enumerate(table.samplers):
        values = fp.measures.negativity(sampler[:3000], (2, 3))
        assert (sampler.purity, sampler.ensemble) == (table.purities[index], "hilbert-schmidt")
        assert_close(table["n"].mean[index], values.mean())
        assert table["n"].argmax[index] == values.argmax()
    a, b = (sampler[:3000][:, 0, 1].real for sampler in table.samplers[2:])
    assert_mean(a * b, 0)


def test_a_measure_of_two_states_gets_independent_pairs():
    table = fp.sweep(["fidelity", "entropy", lambda rho: rho[:, 0, 0].real], 5, [1], 20_000, rng=1)
    assert abs(table["fidelity"].mean[0] - 1 / 5) < 4 * table["fidelity"].stderr[0]


def test_the_table_and_the_plot(tmp_path):
    table = fp.sweep({"is_ppt": "is_ppt", "=$x^$": "entropy"}, (2, 3), PURITIES, 500, rng=1)
    table.to_csv(tmp_path / "curve.csv")
    with (tmp_path / "curve.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["'=$x^$_mean"]) for row in rows] == table["=$x^$"].mean.tolist()
    assert float(rows[0]["is_ppt_low"]) == float(rows[0]["is_ppt_mean"]) == 0
    assert 0 < float(rows[0]["is_ppt_high"]) < 0.01
    assert "0 (0 to 0.0076)" in repr(table)
    axes = table.plot(Figure().subplots())
    axes.figure.savefig(tmp_path / "curve.png")
    line, _, (bars,) = axes.containers[0]
    assert line.get_xdata().tolist() == sorted(PURITIES)
    assert_close(bars.get_segments()[-1][:, 1], np.array(table["is_ppt"].interval())[:, 0])


def test_a_plot_takes_its_confidence_level_by_name():
    table = fp.sweep("negativity", (2, 2), [0.6], 500, rng=1)
    _, _, (bars,) = table.plot(Figure().subplots(), confidence=0.99).containers[0]
    assert_close(bars.get_segments()[0][:, 1], np.array(table["negativity"].interval(0.99))[:, 0])
    with pytest.raises(TypeError, match=r"ax must be .* not 0.99; .*confidence=0.99"):
        table.plot(0.99)


def test_one_progress_bar(capsys):
    fp.sweep("purity", 2, [0.6, 0.7], 500, progress=True)
    errors = capsys.readouterr().err
    assert "1.00k/1.00k" in errors
    assert errors.count("\n") == 1


@pytest.fixture
def interrupt_the_third(monkeypatch):
    calls, run = iter(range(9)), Estimation.estimates

    def or_interrupt(*arguments):
        if next(calls) == 2:
            signal.raise_signal(signal.SIGINT)
        return run(*arguments)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(Estimation, "estimates", or_interrupt)
    yield
    signal.signal(signal.SIGINT, previous)


def test_ctrl_c_keeps_the_finished_purities(interrupt_the_third):
    with pytest.warns(UserWarning, match="after 2 of 3"):
        table = fp.sweep("entropy", 6, PURITIES, 99, rng=1, workers=1)
    assert not table.complete
    assert np.array_equal(
        table["entropy"].mean, fp.sweep("entropy", 6, PURITIES, 99, rng=1)["entropy"].mean[:2]
    )


def test_ctrl_c_on_the_command_line(interrupt_the_third, run):
    assert main(shlex.split("sweep --dim 4 --size 99 --seed 1 entropy -o x.csv")) == 130
    assert len(Path("x.csv").read_text().splitlines()) == 1 + 2


def test_the_command(run):
    run(
        "sweep --dim 2x3 --from 1/6 --to 1 --points 4 --size 1e3 negativity is_ppt "
        "--seed 1 -o c.csv --plot c.pdf"
    )
    found = np.genfromtxt("c.csv", delimiter=",", names=True)
    expected = fp.sweep(["negativity", "is_ppt"], (2, 3), np.linspace(1 / 6, 1, 4), 1000, rng=1)
    assert np.array_equal(found["negativity_mean"], expected["negativity"].mean)
    assert Path("c.pdf").read_bytes().startswith(b"%PDF")
    assert not run.notes
    lines = run("sweep --dim 9 --ensemble hs --size 9 --purities 1/3 0.5 negativity").splitlines()
    assert len(lines) == 3
    assert all(word in run.notes for word in ("Markov chain", "--seed"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--purities 0.5 0.1", "from 1/4 to 1"),
        ("--purities 0.5 --points 3", "cannot be combined with"),
        ("--points 0", "--points"),
        ("--plot x.doc", ".pdf"),
        ("--plot no/x.png", "does not exist"),
        ("--plot x.png -o x.png", "both"),
        ("--order 3", "--order applies to none"),
    ],
)
def test_refusals_come_before_any_work(options, cause, run):
    assert cause in run(f"sweep entropy --dim 4 --size 1e15 --seed 1 {options}", fails=True)
    assert not list(Path().iterdir())


def test_ctrl_c_on_threads_keeps_whichever_rows_are_whole(interrupt_the_third):
    purities = np.linspace(0.2, 0.9, 6)
    with pytest.warns(UserWarning, match="after 2 of 6"):
        table = fp.sweep("entropy", 6, purities, 1e5, rng=1, workers=2)
    whole = fp.sweep("entropy", 6, purities, 1e5, rng=1)["entropy"].mean
    assert np.array_equal(table["entropy"].mean, whole[np.isin(purities, table.purities)])


def test_printed_digits_follow_the_error():
    table = fp.sweep("is_ppt", (2, 3), [0.17, 0.205, 0.9999999, 1], 5e5, rng=1)
    rows = [line.replace("(", " ").rstrip(")").split() for line in repr(table).splitlines()[1:]]
    assert [row[0] for row in rows] == ["0.17", "0.205", "0.9999999", "1"]
    printed = np.array([[float(row[i]) for i in (1, 2, 4)] for row in rows])
    low, high = table["is_ppt"].interval()
    exact = np.column_stack([table["is_ppt"].mean, low, high])
    assert (np.abs(printed - exact).max(axis=1) < (high - low) / 20).all()
    assert printed[1, 1] < printed[1, 0] < printed[1, 2] < 1


def test_a_sweep_of_the_purity_keeps_its_axis():
    header, row = repr(fp.sweep("purity", 4, [0.5], 99, rng=1)).splitlines()
    assert header.split() == ["purity", "purity"]
    assert row.split()[0] == "0.5"


def test_a_users_function_of_two_states():
    def overlap(rho, sigma):
        return np.einsum("nij,nji->n", rho, sigma).real

    table = fp.sweep(
        [overlap, lambda rho, scale=2: scale * rho[:, 0, 0].real], 3, [0.9], 1e4, rng=1
    )
    for found, exact in zip(table.values(), [1 / 3, 2 / 3], strict=True):
        assert abs(found.mean[0] - exact) < 4.5 * found.stderr[0]


def test_the_csv_has_the_histogram_and_quotes_a_carriage_return(tmp_path):
    table = fp.sweep({"a\rb": "entropy"}, 2, [0.6, 0.9], 99, bins=[0, 0.5, 1], rng=1)
    table.to_csv(tmp_path / "x.csv")
    with (tmp_path / "x.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [[row[f"a\rb_bin_{k}"] for k in (0, 1)] for row in rows] == [["0", "99"], ["99", "0"]]


@pytest.mark.parametrize(
    ("functions", "options", "column"),
    [
        ({1: "entropy", "1": "purity"}, {}, "1_mean"),
        ({"v": "pauli_vector", "v[0]": "purity"}, {}, r"v\[0\]_mean"),
        ({"share": "entropy", "where_share": "purity"}, {"where": "is_ppt"}, "where_share_mean"),
    ],
)
def test_two_functions_never_share_a_column(functions, options, column, tmp_path):
    table = fp.sweep(functions, (2, 2), [0.4], 99, rng=1, **options)
    for export in table.to_dict, lambda: table.to_csv(tmp_path / "x.csv"):
        with pytest.raises(ValueError, match=f"two columns would both be called '{column}'"):
            export()
    assert len(table) == 2 and not list(tmp_path.iterdir())
