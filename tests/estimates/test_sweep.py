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
from fastpurity.estimation import _Request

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
    assert "0 (0 to 0.00762)" in repr(table)
    axes = table.plot(Figure().subplots())
    axes.figure.savefig(tmp_path / "curve.png")
    line, _, (bars,) = axes.containers[0]
    assert line.get_xdata().tolist() == sorted(PURITIES)
    assert_close(bars.get_segments()[-1][:, 1], np.array(table["is_ppt"].interval())[:, 0])


def test_one_progress_bar(capsys):
    fp.sweep("purity", 2, [0.6, 0.7], 500, progress=True)
    errors = capsys.readouterr().err
    assert "1.00k/1.00k" in errors
    assert errors.count("\n") == 1


@pytest.fixture
def interrupt_the_third(monkeypatch):
    calls, run = iter(range(9)), _Request.run

    def or_interrupt(*arguments):
        if next(calls) == 2:
            signal.raise_signal(signal.SIGINT)
        return run(*arguments)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(_Request, "run", or_interrupt)
    yield
    signal.signal(signal.SIGINT, previous)


def test_ctrl_c_keeps_the_finished_purities(interrupt_the_third):
    with pytest.warns(UserWarning, match="after 2 of 3"):
        table = fp.sweep("entropy", 6, PURITIES, 99, rng=1)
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
    assert all(word in run.notes for word in ("3x3", "Markov chain", "--seed"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--purities 0.5 0.1", "from 1/4 to 1"),
        ("--purities 0.5 --points 3", "does not go with"),
        ("--points 0", "--points"),
        ("--plot x.doc", ".pdf"),
        ("--plot no/x.png", "does not exist"),
        ("--plot x.png -o x.png", "both"),
        ("--tol 1", "--tol applies to none"),
    ],
)
def test_refusals_come_before_any_work(options, cause, run):
    assert cause in run(f"sweep entropy --dim 4 --size 1e15 --seed 1 {options}", fails=True)
    assert not list(Path().iterdir())
