"""The command line, called in this process unless a test needs a terminal."""

import io
import os
import pickle
import shlex
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import fastpurity as fp
from checks import DATA, assert_close

STATES = fp.random_states(4, 0.8, 6, rng=1)


@pytest.mark.parametrize(
    ("options", "spec"),
    [
        ("--dim 4 --purity 0.99", {"dim": 4, "purity": 0.99}),
        ("--dim 2x3 --purity 1/3 --dtype complex64", {"dim": 6, "purity": 1 / 3, "dtype": "c8"}),
        ("--dim 4 --between 0.5 2/3 --workers 1", {"dim": 4, "purity": fp.Between(0.5, 2 / 3)}),
        (
            "--dim 4 --ensemble HS --rank 2 --real",
            {"dim": 4, "ensemble": "hs", "rank": 2, "real": True},
        ),
        ("--dim 3 --ancilla 5", {"dim": 3, "ensemble": fp.Induced(5)}),
    ],
)
def test_sample(options, spec, run):
    assert run(f"sample {options} --size 1e2 --seed 1 -o 'a b;$x.npy'") == ""
    assert np.array_equal(np.load("a b;$x.npy"), fp.random_states(**spec, size=100, rng=1))


def test_sample_replaces_a_file_only_when_told_to(run):
    Path("x.npy").write_text("mine")
    command = "sample --dim 3 --size 1_000 --seed 1 --kind spectra -o x.npy"
    for options in "", " --resume":
        assert "--overwrite" in run(command + options, fails=True)
    assert Path("x.npy").read_text() == "mine"
    run(command + " --overwrite")
    assert np.array_equal(np.load("x.npy"), fp.random_spectra(3, None, 1000, rng=1))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "required"),
        ("sample --dim 4 --purity 0.1 --size 9 -o x", "from 1/4 to 1"),
        ("sample --dim 4 --purity nan --size 9 -o x", "nan"),
        ("sample --dim 4 --purity 0,9 --size 9 -o x", "not a number"),
        ("sample --dim 4 --purity 1/0 --size 9 -o x", "not a number"),
        ("sample --dim 2.5 --size 9 -o x", "2.5"),
        ("sample --dim 4097 --size 9 -o x", "4096"),
        ("sample --dim 4 --size 1.5 -o x", "whole number"),
        ("sample --dim 4 --size 1e999999999 -o x", "whole number"),
        ("sample --dim 4 --size 1e15 -o x", "too little disk"),
        ("sample --dim 4 --size 9 --seed -1 -o x", "--seed"),
        ("sample --dim 4 --size 9 --between 0.9 0.5 -o x", "empty"),
        ("sample --dim 40 --size 9 --ensemble bures --purity 0.5 -o x", "up to dimension 32"),
        ("sample --dim 4 --size 9 --ensemble induced -o x", "--ancilla"),
        ("sample --dim 4 --size 9 --dtype nonsense -o x", "dtype"),
        ("sample --dim 4 --size 9 -o no/x", "does not exist"),
        ("cdf --dim 1 0.5", "dim"),
        ("cdf --dim 4 50", "from 0 to 1"),
        ("measure missing.npy purity", "missing.npy"),
        ("measure x.npy magic", "magic"),
        ("study magic -o x", "magic"),
        ("study ppt --size 0 -o x", "size"),
    ],
)
def test_an_error_is_one_line_and_leaves_no_file(line, cause, run):
    assert cause in run(line, fails=True)
    assert not list(Path().iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_progress_bar_on_a_terminal(tmp_path):
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, *shlex.split("-m fastpurity sample --dim 2 --size 1e3 -o x.npy")]
    subprocess.run(command, cwd=tmp_path, stderr=terminal, check=True)
    assert b"100%" in os.read(screen, 2**16)
    os.close(screen)
    os.close(terminal)


def test_cdf(run):
    header, *rows = run("cdf --dim 4 0.1 1/3 0.999").splitlines()
    assert header.split() == ["purity", "pdf", "cdf", "sf"]
    x, *found = np.loadtxt(rows).T
    distribution = fp.purity_distribution(4)
    expected = [distribution.pdf(x), distribution.cdf(x), distribution.sf(x)]
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_cdf_prints_what_a_double_cannot_hold_and_not_what_is_unknown(run):
    tail = Decimal(run("cdf --dim 200 0.999").split()[-1])
    assert float(tail.ln()) == pytest.approx(fp.purity_distribution(200).logsf(0.999), abs=1e-8)
    assert run("cdf --dim 8 --ensemble hs 0.99").split()[-1] == "unknown"


def test_measure_streams_many_batches_to_a_csv(run):
    rho = fp.random_states(6, 0.3, 70_000, rng=1)
    np.save("x.npy", rho)
    run("measure x.npy --dims 2 3 negativity is-ppt renyi_entropy --order 3 --base 10 -o x.csv")
    table = np.genfromtxt("x.csv", delimiter=",", names=True)
    assert np.array_equal(table["negativity"], fp.measures.negativity(rho, (2, 3)))
    assert np.array_equal(table["is_ppt"], table["negativity"] == 0)
    assert np.array_equal(table["renyi_entropy"], fp.measures.renyi_entropy(rho, 3, 10))
    assert "--overwrite" in run("measure x.npy purity -o x.csv", fails=True)
    assert "is the input" in run("measure x.npy purity -o x.npy --overwrite", fails=True)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<c16", ">c16", "<c8", ">c8", "<f8", ">f4"])
@pytest.mark.parametrize("shape", [(), (6,), (2, 3)])
def test_measure_reads_what_numpy_saves(shape, dtype, order, run):
    rho = fp.random_states(4, 0.8, shape, real="f" in dtype, rng=1)
    np.save("x.npy", rho.astype(dtype, order))
    found = np.loadtxt(run("measure x.npy concurrence").splitlines()[1:])
    assert_close(found, np.ravel(fp.measures.concurrence(rho)), 1e-5)


def test_measure_takes_the_dims_from_the_record_or_asks_for_them(run):
    run("sample --dim 2x8 --purity 0.5 --size 2000 --seed 1 -o x.npy")
    assert_close(np.loadtxt(run("measure x.npy negativity").splitlines()[1:]).mean(), 0.297, 0.005)
    assert not run.notes
    Path("x.npy.json").write_text('{"another": "program"}')
    assert "as in --dims 4x4" in run("measure x.npy negativity", fails=True)
    assert np.loadtxt(run("measure x.npy negativity --dims 4x4 -o -").splitlines()[1:]).mean() > 0.5
    assert "as in --dim 4x4" in run("sweep negativity --dim 16 --size 9 --purities 1", fails=True)


def test_measure_keeps_single_precision(run):
    run("sample --dim 4 --purity 1 --dtype complex64 --size 200 -o x.npy")
    for repair in "", "--repair":
        assert set(run(f"measure x.npy renyi_entropy --order 0 {repair}").split()[1:]) == {"0.0"}


def test_measure_repairs_when_told_to(run):
    command = f"measure '{DATA / 'inputs' / 'tomography.csv'}' concurrence"
    assert "--repair" in run(command, fails=True)
    assert_close(float(run(f"{command} --repair").split()[1]), 0.929685, 5e-7)
    assert "largest change by --repair: 0.039" in run.notes


def test_measure_options(run):
    np.save("x.npy", rho := fp.random_states(8, 0.3, 50, rng=1))
    lines = run(
        "measure x.npy --dims 2 2 2 --subsystem 0 2 negativity is_ppt --tol 0.1"
    ).splitlines()
    found, options = np.loadtxt(lines[1:], delimiter=","), {"dims": (2, 2, 2), "subsystem": 1}
    assert_close(found[:, 0], fp.measures.negativity(rho, **options, tol=0.1))
    assert np.array_equal(found[:, 1], fp.measures.is_ppt(rho, **options, tol=0.1))
    found = np.loadtxt(
        run("measure x.npy discord --dims 2x4 --measured 0 --no-check").splitlines()[1:]
    )
    assert_close(found, fp.measures.discord(rho, (2, 4), measured=0))
    assert "applies to none" in run("measure x.npy purity --subsystem 1", fails=True)
    assert set(map(float, run("measure x.npy entropy --tol 2").split()[1:])) == {0}
    assert "folder" in run("measure x.npy purity -o new/", fails=True)


@pytest.mark.parametrize("dim", [6, 9])
def test_an_approximation_is_announced(dim, run):
    run(f"sample --dim {dim} --purity 0.5 --ensemble hs --size 9 -o x.npy")
    assert fp.load("x.npy")[1]["exact"] is (dim == 6)
    assert run.notes.count("\n") == run.notes.count("Markov chain") == (dim == 9)


def saved(array, save=np.save):
    buffer = io.BytesIO()
    save(buffer, array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("cause", "data"),
    {
        "truncated": saved(STATES)[:-1],
        "truncated or damaged": saved(STATES)[:40],
        "empty": b"",
        "is a pickle": pickle.dumps(STATES),
        "pickled Python objects": saved(STATES.astype(object)),
        "shape (-1, 4, 4)": saved(STATES).replace(b"(6, 4, 4), ", b"(-1, 4, 4),"),
        "square": saved(np.ones((9, 4))),
        "numbers": saved(np.array([["a"]])),
        "index 5 is not a state": saved(STATES * np.array([1, 1, 1, 1, 1, 2])[:, None, None]),
    }.items(),
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_measure_names_what_is_wrong_with_a_file(cause, data, run):
    Path("x.npy").write_bytes(data)
    assert cause in run("measure x.npy purity -o x.csv", fails=True)
    assert list(Path().iterdir()) == [Path("x.npy")]


@pytest.mark.slow
def test_every_study(run):
    written = run("study all --size 30 --seed 2 -o new/folder").split()
    assert sorted(map(Path, written)) == sorted(Path("new/folder").iterdir())
    for name in fp.studies.NAMES:
        assert Path(f"new/folder/{name}.png").read_bytes().startswith(b"\x89PNG")
    assert np.array_equal(
        np.genfromtxt("new/folder/ppt-shares.csv", delimiter=",", names=True)["share"],
        fp.studies.compute("ppt", size=30, seed=2)["shares"]["share"],
    )


def test_one_study(run):
    run("study werner --size 30 -o vector --format pdf svg")
    assert Path("vector/werner.pdf").read_bytes().startswith(b"%PDF")
    assert b"<svg" in Path("vector/werner.svg").read_bytes()
    assert "--overwrite" in run("study werner -o vector", fails=True)


def test_bipartitions_on_the_command_line(run):
    np.save("x.npy", rho := fp.random_states(8, 0.2, 50, rng=1))
    found = run("measure x.npy ppt_margin --dims 2 2 2 --subsystem every").split()[1:]
    expected = fp.measures.ppt_margin(rho, (2, 2, 2), subsystem="every")
    assert list(map(float, found)) == expected.tolist()
    assert "side" in run("measure x.npy negativity --dims 2 4 --subsystem 0 1", fails=True)
    assert "side" in run("sweep is_ppt --dim 2x2 --size 9 --subsystem 0 1", fails=True)


@pytest.mark.parametrize("flag", ["--order 7", "--base 10", "--measured 0"])
@pytest.mark.parametrize(
    "command",
    [
        "sweep negativity --dim 2x2 --size 9",
        "extremes negativity --dim 2x2",
        "rare 'ppt_margin >= 0' --dim 2x2",
        "measure x.npy negativity",
        "sample --dim 2x2 --size 9 --labels negativity -o y.h5",
        "sample --dim 2x2 --size 9 -o y.h5",
    ],
)
def test_a_flag_that_no_measure_takes_is_an_error(command, flag, run):
    np.save("x.npy", np.eye(4) / 4)
    assert f"{flag.split()[0]} applies to none" in run(f"{command} {flag}", fails=True)


def test_an_infinite_order(run):
    run("sample --dim 3 --size 9 --labels renyi_entropy --order inf --base 10 -o x.h5")
    largest = np.linalg.eigvalsh(fp.load("x.h5")[0])[:, -1]
    assert np.allclose(fp.load("x.h5", "renyi_entropy")[0], -np.log10(largest), 0, 1e-13)
