"""What each release wrote and offered still works. support/pin_release.py stored it."""

import contextlib
import json
import pickle
import shutil

import numpy as np
import pytest

import fastpurity as fp
import interface
from checks import DATA, assert_close
from fastpurity.cli import main
from pin_release import DONE, LAWS, SEED, TOTAL, large_corners

RELEASE = DATA / "release_0.1.0"
EVERY_LAW = pytest.mark.parametrize("name", LAWS)


def stored(name):
    return json.loads((RELEASE / f"{name}.json").read_text(encoding="utf-8"))


def warns_of_the_chain(name):
    """Elsewhere a warning is an error."""
    return (
        pytest.warns(UserWarning, match="biased") if "chain" in name else contextlib.nullcontext()
    )


def assert_released_values(found, name):
    """Other CPUs agree to rounding."""
    assert_close(found, np.load(RELEASE / f"{name}.npy"), 1e-7 if name == "band" else 1e-10)


def test_every_name_takes_the_arguments_that_it_took():
    now = interface.names()
    for name, released in stored("names").items():
        assert name in now
        if released is None:
            continue
        positional = [p for p in released if p[1] != "KEYWORD_ONLY"]
        assert [p[:2] for p in now[name][: len(positional)]] == [p[:2] for p in positional], name
        defaults = {p[0]: p[2] for p in now[name]}
        for argument, _, default in released:
            assert default in (None, defaults.pop(argument)), (name, argument)
        assert None not in defaults.values(), f"{name} has a new required argument"


def test_every_flag_remains():
    now = interface.flags()
    for command, flags in stored("flags").items():
        for flag, was in flags.items():
            found = now[command][flag]
            assert found["nargs"] == was["nargs"], flag
            assert set(was["choices"] or ()) <= set(found["choices"] or was["choices"] or ()), flag
        required = {flag for flag, found in now[command].items() if found["required"]}
        assert required <= {flag for flag, was in flags.items() if was["required"]}


@pytest.mark.parametrize(
    "name", [*(f"{law}.npy" for law in [*LAWS, "spectra"]), "misnamed.h5", "misnamed.mat"]
)
@pytest.mark.filterwarnings("error")
def test_files_open_unchanged(name):
    array, info = fp.load(RELEASE / name)
    assert np.array_equal(array, np.load(RELEASE / name))
    assert info == stored(name)


@EVERY_LAW
@pytest.mark.filterwarnings("error")
def test_recipes_draw_their_own_states(name):
    with warns_of_the_chain(name):
        sampler = fp.Sampler.from_recipe(stored("recipes")[name])
    assert_released_values(sampler[:TOTAL], name)
    with np.load(RELEASE / "children.npz") as children:
        assert_close(sampler.spawn(1)[0][0], children[name], 1e-7)
    with warns_of_the_chain(name):
        assert_released_values(pickle.loads(pickle.dumps(sampler))[:TOTAL], name)


@EVERY_LAW
def test_only_the_chain_changed_its_seeded_values(name):
    found, released = fp.Sampler(**LAWS[name], rng=SEED), np.load(RELEASE / f"{name}.npy")
    assert np.allclose(found[:TOTAL], released, rtol=0, atol=1e-7) == ("chain" not in name)


def test_large_states_keep_their_seeded_values():
    with np.load(RELEASE / "large_corners.npz") as released:
        for name, found in large_corners().items():
            assert_close(found, released[name], 1e-10)


def test_pickles():
    with warns_of_the_chain("chain"):
        objects = pickle.loads((RELEASE / "objects.pickle").read_bytes())
    for name, sampler in objects["samplers"].items():
        assert_released_values(sampler[:TOTAL], name)
        assert (sampler == fp.Sampler(**LAWS[name], rng=SEED)) == ("chain" not in name)
    assert (objects["between"], objects["induced"]) == (fp.Between(0.5, 0.7), fp.Induced(5))
    was, now = (
        objects["estimate"],
        fp.estimate(fp.measures.entropy, objects["samplers"]["flat"], 100),
    )
    for field in "mean", "stderr", "min", "max", "argmin", "argmax", "count":
        assert_close(getattr(was, field), getattr(now, field))
    assert_close(was.interval(), now.interval())


def test_a_recipes_law_is_still_the_arguments_of_a_sampler():
    sampler = fp.Sampler((2, 3), 0.7, rng=SEED)
    assert fp.Sampler(**sampler.recipe["law"], rng=SEED) == sampler


@pytest.mark.parametrize(("name", "ending"), [("flat", ".npy"), ("chain", ".npy"), ("band", ".h5")])
@pytest.mark.parametrize("route", ["python", "command line"])
def test_unfinished_runs_resume(name, ending, route, tmp_path, capsys):
    path = tmp_path / f"unfinished_{name}{ending}"
    for file in RELEASE.glob(f"{path.name}.*"):
        shutil.copy(file, tmp_path)
    with pytest.raises(ValueError, match=f"{DONE} of {TOTAL}"):
        fp.load(path)
    if route == "python":
        with warns_of_the_chain(name):
            fp.save(path, fp.Sampler(**LAWS[name], rng=SEED), TOTAL, resume=True)
    else:
        assert main(["sample", "--resume", "-o", str(path)]) == 0
        assert ("biased" in capsys.readouterr().err) == (name == "chain")
    array, info = fp.load(path)
    assert_released_values(array, name)
    assert info == stored(f"{name}.npy")
