"""What each release wrote and offered still works. support/pin_release.py stored it."""

import json
import pickle
import re
import shutil

import numpy as np
import pytest

import fastpurity as fp
import interface
import pin_release
from checks import DATA, assert_close
from fastpurity._files.records import FORMAT_VERSION
from fastpurity.cli import main
from pin_release import DONE, LABELS, LATER_LAWS, LAWS, SEED, SEPARABLE_LAWS, TOTAL, WHERE

RELEASES = [DATA / f"release_0.{minor}.0" for minor in (1, 2, 3, 4)]
FIRST, SECOND, THIRD, FOURTH = RELEASES
ALL_LAWS, ENDINGS = LAWS | LATER_LAWS | SEPARABLE_LAWS, (".npy", ".h5", ".mat")
LAWS_OF = {FIRST: LAWS, SECOND: LAWS | LATER_LAWS, THIRD: ALL_LAWS, FOURTH: ALL_LAWS}
EVERY_RELEASE = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
SINCE_THE_THIRD = pytest.mark.parametrize("release", RELEASES[2:], ids=lambda folder: folder.name)
PINNED = [(release, name) for release, laws in LAWS_OF.items() for name in laws]
#: The laws that the first release drew from its biased Markov chain.
BIASED = [name for name in LAWS if "chain" in name]
BOTH_WAYS_OUT = r"biased.*install fastpurity 0\.4\.0.*make a new Sampler"


def stored(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def is_biased(release, name):
    return release == FIRST and name in BIASED


def assert_released_values(found, release, name):
    """Other CPUs agree to rounding."""
    assert_close(found, np.load(release / f"{name}.npy"), 1e-7 if name == "band" else 1e-10)


@EVERY_RELEASE
def test_every_name_takes_the_arguments_that_it_took(release):
    now = interface.names()
    for name, released in stored(release, "names").items():
        assert name in now
        if released is None:
            continue
        positional = [p for p in released if p[1] != "KEYWORD_ONLY"]
        assert [p[:2] for p in now[name][: len(positional)]] == [p[:2] for p in positional], name
        defaults = {p[0]: p[2] for p in now[name]}
        for argument, _, default in released:
            assert default in (None, defaults.pop(argument)), (name, argument)
        assert None not in defaults.values(), f"{name} has a new required argument"


@EVERY_RELEASE
def test_every_flag_remains(release):
    now = interface.flags()
    for command, flags in stored(release, "flags").items():
        for flag, was in flags.items():
            found = now[command][flag]
            assert found["nargs"] == was["nargs"], flag
            assert set(was["choices"] or ()) <= set(found["choices"] or was["choices"] or ()), flag
        required = {flag for flag, found in now[command].items() if found["required"]}
        assert required <= {flag for flag, was in flags.items() if was["required"]}


@pytest.mark.parametrize(
    ("release", "name"),
    [
        *((FIRST, f"{law}.npy") for law in [*LAWS, "spectra"]),
        *((FIRST, f"misnamed{ending}") for ending in (".h5", ".mat")),
        *((release, f"{law}.npy") for release in RELEASES[1:] for law in LAWS_OF[release]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_files_open_unchanged(release, name):
    array, info = fp.load(release / name)
    assert np.array_equal(array, np.load(release / name))
    assert info == stored(release, name)


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda folder: folder.name)
def test_every_container_opens_and_its_shards_join(release, ending, tmp_path):
    states, path = np.load(release / "flat.npy"), release / f"whole_flat{ending}"
    assert np.array_equal(fp.load(path)[0], states)
    assert np.array_equal(fp.read_states(path), states)
    assert_close(
        fp.load(release / f"whole_spectra{ending}")[0][:, ::-1], np.linalg.eigvalsh(states)
    )
    if ending != ".npy":
        assert_close(fp.load(path, "purity")[0], 0.7)
        assert np.array_equal(fp.load(path, "is_ppt")[0], fp.measures.is_ppt(states, (2, 3)))
    # A shard of today completes one of the release.
    fp.save(tmp_path / "new.npy", fp.Sampler(**LAWS["flat"], rng=SEED), TOTAL, shard=(1, 2))
    for second in release / f"shard_1{ending}", tmp_path / "new.npy":
        fp.join([release / f"shard_0{ending}", second], tmp_path / "all.h5", overwrite=True)
        assert_released_values(fp.load(tmp_path / "all.h5")[0], release, "flat")


@pytest.mark.parametrize(("release", "name"), [each for each in PINNED if not is_biased(*each)])
@pytest.mark.filterwarnings("error")
def test_recipes_draw_their_own_states(release, name):
    sampler = fp.Sampler.from_recipe(stored(release, "recipes")[name])
    assert sampler == fp.Sampler(**ALL_LAWS[name], rng=SEED)
    assert_released_values(sampler[:TOTAL], release, name)
    with np.load(release / "children.npz") as children:
        assert_close(sampler.spawn(1)[0][0], children[name], 1e-7)
    assert_released_values(pickle.loads(pickle.dumps(sampler))[:TOTAL], release, name)


@pytest.mark.parametrize("name", BIASED)
@pytest.mark.filterwarnings("error")
def test_a_file_of_the_biased_chain_is_read_and_converted_but_not_redrawn(name, run):
    path, states = FIRST / f"{name}.npy", np.load(FIRST / f"{name}.npy")
    assert np.array_equal(fp.read_states(path), states)
    assert len(run(f"measure '{path}' purity").splitlines()) == 1 + TOTAL
    for converted in "a.h5", "b.mat", "c.npy":
        fp.join([path], converted)
        (array, record), path = fp.load(converted), converted
        assert np.array_equal(array, states)
        assert (record["format_version"], record["stream_version"]) == (FORMAT_VERSION, 1)
        assert (record["exact"], record["library_version"]) == (False, "0.1.0")
    for recipe in stored(FIRST, "recipes")[name], record:
        with pytest.raises(ValueError, match=BOTH_WAYS_OUT):
            fp.Sampler.from_recipe(recipe)
    fp.save("more.npy", fp.Sampler(**LAWS[name], rng=SEED), TOTAL, start=TOTAL)
    with pytest.raises(ValueError, match="stream version 2, not 1"):
        fp.join([path, "more.npy"], "mixed.npy")


@pytest.mark.parametrize("name", ["chain.npy", "unfinished_chain.npy"])
def test_a_run_of_the_biased_chain_is_kept_until_it_is_started_again(name, run, tmp_path, capsys):
    def contents():
        return {f.name: f.read_bytes() for f in tmp_path.iterdir() if f.suffix != ".lock"}

    for file in FIRST.glob(f"{name}*"):
        shutil.copy(file, tmp_path)
    before, sampler = contents(), fp.Sampler(**LAWS["chain"], rng=SEED)
    with pytest.raises(ValueError, match=f"{BOTH_WAYS_OUT}.*`overwrite`"):
        fp.save(name, sampler, TOTAL, resume=True)
    for flags in "", f"--dim 8 --purity 0.3 --ensemble hs --size {TOTAL}":
        assert main(f"sample --resume -o {name} {flags}".split()) == 1
        assert re.search(BOTH_WAYS_OUT, capsys.readouterr().err)
    assert contents() == before
    fp.save(name, sampler, TOTAL, overwrite=True)
    assert_released_values(fp.load(name)[0], SECOND, "chain")


@pytest.mark.parametrize(("release", "name"), PINNED)
def test_only_the_biased_chain_changed_its_seeded_values(release, name):
    found, released = fp.Sampler(**ALL_LAWS[name], rng=SEED), np.load(release / f"{name}.npy")
    assert np.allclose(found[:TOTAL], released, rtol=0, atol=1e-7) != is_biased(release, name)


@pytest.mark.parametrize(
    ("draw", "releases"),
    [("large_corners", RELEASES), ("many_spectra", RELEASES[1:]), ("other_draws", RELEASES[2:])],
)
def test_other_draws_keep_their_seeded_values(draw, releases):
    drawn = getattr(pin_release, draw)()
    for release in releases:
        with np.load(release / f"{draw}.npz") as released:
            for name, found in drawn.items():
                assert_close(found, released[name], 1e-10)


def test_the_tools_keep_their_seeded_results():
    found = pin_release.tool_results()
    with np.load(FOURTH / "tool_results.npz") as released:
        assert np.allclose(found.pop("rare"), released["rare"], rtol=1e-9, atol=0)
        assert_close(found.pop("extreme"), released["extreme"], 1e-8)
        for name, values in found.items():
            assert_close(values, released[name])


def assert_same_data_set(path, released):
    (array, info), (expected, record) = fp.load(path), fp.load(released)
    assert info == record
    assert_close(array, expected, 1e-10)
    for label in record["labels"]:
        assert_close(1.0 * fp.load(path, label)[0], fp.load(released, label)[0])


@pytest.mark.parametrize("name", [*(f"selection{ending}" for ending in ENDINGS), "function.h5"])
@SINCE_THE_THIRD
def test_selections_open_and_resume(release, name, tmp_path):
    sampler, whole = fp.Sampler(**ALL_LAWS["uniform"], rng=SEED), release / f"whole_{name}"
    where = pin_release.is_heavy if "function" in name else WHERE
    indices = fp.load(whole, "index")[0]
    assert np.array_equal(indices, fp.select(where, sampler, TOTAL))
    assert_close(fp.read_states(whole), sampler[indices], 1e-10)
    options = {"where": where, "labels": fp.load(whole)[1]["labels"], "resume": True}
    for file in release.glob(f"*_{name}*"):
        shutil.copy(file, tmp_path)
    with pytest.raises(ValueError, match=f"{DONE} of {TOTAL}"):
        fp.load(tmp_path / f"unfinished_{name}")
    for path in tmp_path / f"unfinished_{name}", tmp_path / whole.name:
        fp.save(path, sampler, TOTAL, **options)
        assert_same_data_set(path, whole)


@pytest.mark.parametrize("ending", ENDINGS[1:])
def test_named_labels_open_and_resume(ending, tmp_path):
    sampler, whole = fp.Sampler(**ALL_LAWS["uniform"], rng=SEED), FOURTH / f"whole_named{ending}"
    states, record = fp.load(whole)
    assert record["format_version"] == 4
    assert_close(fp.load(whole, "corner")[0], pin_release.corner(states))
    assert_close(fp.load(whole, "pauli")[0], fp.measures.pauli_vector(states))
    path = tmp_path / f"unfinished_named{ending}"
    for file in FOURTH.glob(f"{path.name}.*"):
        shutil.copy(file, tmp_path)
    with pytest.raises(ValueError, match=f"{DONE} of {TOTAL}"):
        fp.load(path)
    fp.save(path, sampler, TOTAL, labels=pin_release.NAMED_LABELS, resume=True)
    assert_same_data_set(path, whole)


def test_a_recipes_law_is_still_the_arguments_of_a_sampler():
    sampler = fp.Sampler((2, 3), 0.7, rng=SEED)
    assert fp.Sampler(**sampler.recipe["law"], rng=SEED) == sampler


@pytest.mark.parametrize(
    ("release", "name", "ending"),
    [
        *((release, "flat", ".npy") for release in RELEASES),
        *((release, "chain", ".npy") for release in RELEASES[1:]),
        (FIRST, "band", ".h5"),
        *((release, "flat", ending) for release in RELEASES[1:] for ending in ENDINGS[1:]),
        *((release, "uniform", ending) for release in RELEASES[1:] for ending in ENDINGS),
        *((release, "separable", ".npy") for release in RELEASES[2:]),
    ],
)
@pytest.mark.parametrize("route", ["python", "command line"])
def test_unfinished_runs_resume(release, name, ending, route, tmp_path):
    path = tmp_path / f"unfinished_{name}{ending}"
    labels = LABELS if release != FIRST and ending != ".npy" else []
    for file in release.glob(f"{path.name}.*"):
        shutil.copy(file, tmp_path)
    with pytest.raises(ValueError, match=f"{DONE} of {TOTAL}"):
        fp.load(path)
    if route == "python":
        fp.save(path, fp.Sampler(**ALL_LAWS[name], rng=SEED), TOTAL, labels=labels, resume=True)
    else:
        assert main(["sample", "--resume", "-o", str(path)]) == 0
    array, info = fp.load(path)
    assert_released_values(array, release, name)
    whole = release / (f"whole_{name}{ending}" if labels else f"{name}.npy")
    assert info == fp.load(whole)[1]
    for label in labels:
        assert_close(1.0 * fp.load(path, label)[0], fp.load(whole, label)[0])
