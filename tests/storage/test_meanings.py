"""Runs that guessed their dims or bipartition keep that meaning. pin_guesses.py stored them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import fastpurity as fp
from checks import DATA, assert_close
from fastpurity.storage._producers import Producer
from pin_guesses import PURITY, RUNS, SELECTIONS, TIE_LABELS, TIES, sampler
from pin_release import DONE, SEED, TOTAL

pytestmark = pytest.mark.filterwarnings("error")
# What each run meant: the sizes of the two sides for its negativity, and its labels in full.
SIDES = {"square": (4, 4), "qubits": (2, 4), "named": (4, 4), "padded": (1, 4), "reversed": (3, 2)}
STATED = {
    "square": {"negativity": "negativity(dims=(4, 4))"},
    "qubits": {"negativity": "negativity(subsystem=0)", "delta_le": "delta_le(subsystem=0)"},
    "named": {
        "negativity": "negativity(tol=1e-09, dims=(4, 4))",
        "large": "mutual_information(dims=(4, 4)) > 1.15",
    },
    "padded": {"negativity": "negativity(subsystem=0)", "delta": "delta_le(subsystem=0)"},
    "reversed": {"negativity": "negativity(dims=(3, 2))"},
}


@pytest.fixture(autouse=True)
def in_a_copy_of_the_runs(tmp_path, monkeypatch):
    shutil.copytree(DATA / "guesses_0.4.0", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def negativities(name, states):
    a, b = SIDES[name]
    transposed = states.reshape(-1, a, b, a, b).swapaxes(1, 3).reshape(states.shape)
    return -np.linalg.eigvalsh(transposed).clip(max=0).sum(axis=1)


def assert_has_the_old_meaning(path, name, total=TOTAL):
    states, record = fp.load(path)
    assert_close(states, sampler(name)[:total], 1e-10)
    assert_close(fp.load(path, "negativity")[0], negativities(name, states))
    assert record["measures"].items() >= STATED[name].items()


@pytest.mark.parametrize("name", RUNS)
def test_a_file_opens_with_its_guesses_stated(name):
    assert_has_the_old_meaning(f"shard_{name}.mat", name, TOTAL // 2)
    options = {"labels": RUNS[name][1], "shard": (0, 2), "resume": True}
    fp.save(f"shard_{name}.mat", sampler(name), TOTAL, **options)


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.parametrize("route", ["the same call", "the stated call", "command line"])
def test_an_unfinished_run_resumes(name, route, run):
    path, labels = f"unfinished_{name}.mat", RUNS[name][1]
    if route == "command line":
        run(f"sample --resume -o {path}")
    else:
        if route == "the stated call":
            labels = {label: STATED[name].get(label, label) for label in labels}
        fp.save(path, sampler(name), TOTAL, labels=labels, resume=True)
    assert_has_the_old_meaning(path, name)


def test_the_same_command_resumes_and_so_does_a_sampler_with_the_guessed_dims(run):
    flags = f"--purity {PURITY} --seed {SEED} --size {TOTAL} --resume"
    run(f"sample --dim 2x2x2 {flags} --labels negativity delta_le -o unfinished_qubits.mat")
    assert_has_the_old_meaning("unfinished_qubits.mat", "qubits")
    run(f"sample --dim 4x4 {flags} --labels negativity purity -o unfinished_square.mat")
    assert_has_the_old_meaning("unfinished_square.mat", "square")


@pytest.mark.parametrize("name", SELECTIONS)
@pytest.mark.parametrize("route", ["python", "command line"])
def test_a_selection_resumes(name, route, run):
    path, where = f"selection_{name}.h5", SELECTIONS[name]
    if route == "python":
        fp.save(path, sampler(name), TOTAL, where=where, resume=True)
    else:
        run(f"sample --resume -o {path}")
    meets = negativities(name, sampler(name)[:500]) > float(where.split()[-1])
    indices, record = fp.load(path, "index")
    assert np.array_equal(indices, np.flatnonzero(meets)[:TOTAL])
    assert indices[-1] > TOTAL
    assert record["where"] == [where.replace("negativity", STATED[name]["negativity"])]


@pytest.mark.parametrize(
    ("name", "dim", "labels"),
    [
        ("square", (4, 4), ["negativity", "purity"]),
        ("square", 16, {"negativity": "negativity(dims=[4, 4])", "purity": "purity"}),
        ("qubits", (2, 2, 2), STATED["qubits"]),
    ],
)
def test_an_old_shard_joins_a_new_one_of_the_same_meaning(name, dim, labels):
    fp.save("new.h5", fp.Sampler(dim, PURITY, rng=SEED), TOTAL, labels=labels, shard=(1, 2))
    fp.join(["new.h5", f"shard_{name}.mat"], "all.h5")
    assert_has_the_old_meaning("all.h5", name)
    assert STATED[name]["negativity"].encode() in Path("all.h5").read_bytes()


@pytest.mark.parametrize(
    ("name", "dim", "labels"),
    [
        ("square", (2, 8), ["negativity", "purity"]),
        ("qubits", (2, 2, 2), STATED["qubits"] | {"negativity": "negativity(subsystem=1)"}),
    ],
)
def test_another_meaning_neither_joins_nor_resumes(name, dim, labels):
    other = fp.Sampler(dim, PURITY, rng=SEED)
    fp.save("new.h5", other, TOTAL, labels=labels, shard=(1, 2))
    with pytest.raises(ValueError, match=r"different run .*negativity\(dims="):
        fp.join(["new.h5", f"shard_{name}.mat"], "all.h5")
    with pytest.raises(ValueError, match=r"started with .*negativity\(dims="):
        fp.save(f"unfinished_{name}.mat", other, TOTAL, labels=labels, resume=True)


def test_a_run_with_ordinary_comparisons_goes_on_where_it_stopped(monkeypatch):
    starts, batches = [], Producer.batches
    monkeypatch.setattr(Producer, "batches", lambda *run: starts.append(run[-1]) or batches(*run))
    fp.save("unfinished_named.mat", sampler("named"), TOTAL, labels=RUNS["named"][1], resume=True)
    where = SELECTIONS["square"]
    fp.save("selection_square.h5", sampler("square"), TOTAL, where=where, resume=True)
    assert starts == [DONE, DONE]


def test_a_run_whose_comparisons_rounding_decided_is_computed_again():
    fp.save("rounded_selection.mat", sampler("reversed"), 99, where=TIES[0], resume=True)
    assert np.array_equal(fp.load("rounded_selection.mat", "index")[0], np.arange(99))
    fp.save("rounded_labels.mat", sampler("reversed"), TOTAL, labels=TIE_LABELS, resume=True)
    assert all(fp.load("rounded_labels.mat", name)[0].all() for name in TIE_LABELS)


@pytest.mark.parametrize("path", ["new.mat", "shard_square.mat"])
def test_a_new_run_inherits_no_guess(path):
    with pytest.raises(ValueError, match="dims must be given"):
        fp.save(path, sampler("square"), 9, labels=RUNS["square"][1], resume=True, overwrite=True)


def test_a_new_record_states_the_bipartition_among_subsystems_of_size_1(tmp_path):
    padded = fp.Sampler((1, 2, 2), 0.9, rng=1)
    for _ in range(2):
        fp.save("x.npy", padded, 9, where="negativity > 0.3", resume=True)
    assert json.loads((tmp_path / "x.npy.json").read_bytes())["where"] == [
        "negativity(subsystem=1) > 0.3"
    ]
    assert (fp.measures.negativity(fp.load("x.npy")[0]) > 0.3).all()
