"""Files of the states that meet a condition."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import fastpurity as fp

SAMPLER, WHERE = fp.Sampler((2, 2), 0.7, rng=1), ["is_ppt", "entropy > 0.8"]
EVERY_FORMAT = pytest.mark.parametrize("ending", [".npy", ".h5", ".mat"])


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@EVERY_FORMAT
@pytest.mark.parametrize("kind", ["states", "spectra"])
def test_it_holds_the_states_their_indices_and_the_condition(ending, kind):
    fp.save(f"x{ending}", SAMPLER, 300, where=WHERE, start=2**60, kind=kind)
    indices, (stored, record) = fp.select(WHERE, SAMPLER, 300, start=2**60), fp.load(f"x{ending}")
    assert np.array_equal(fp.load(f"x{ending}", "index")[0], indices)
    assert np.array_equal(stored, [getattr(SAMPLER, kind)(i, i + 1)[0] for i in indices])
    assert (record["where"], record["format_version"]) == (WHERE, 3)
    fp.join([f"x{ending}"], "copy.npy")
    assert fp.load("copy.npy")[1]["where"] == WHERE
    with Path("copy.npy").open("rb") as file:
        assert np.array_equal(np.load(file), stored)
        assert np.array_equal(np.load(file), indices)
    if ending == ".mat":
        assert np.array_equal(loadmat("x.mat")["index"].ravel(), indices)


@EVERY_FORMAT
def test_a_run_that_ran_dry_loses_nothing_and_resumes_byte_for_byte(ending, run):
    labels = "" if ending == ".npy" else "--labels purity"
    command = f"sample --dim 2x2 --purity 0.7 --seed 1 --size 300 --where is_ppt {labels}"
    run(f"{command} -o whole{ending}")
    found = fp.estimate("purity", SAMPLER, 2000, where="is_ppt").count
    assert f"only {found} of the 300" in run(f"{command} --limit 2000 -o x{ending}", fails=True)
    with pytest.raises(ValueError, match=f"with {found} of 300"):
        fp.load(f"x{ending}")
    other = command.replace("is_ppt", "'not is_ppt'")
    assert "where" in run(f"{other} --resume -o x{ending}", fails=True)
    run(f"sample --resume -o x{ending}")
    assert Path(f"x{ending}").read_bytes() == Path(f"whole{ending}").read_bytes()
    assert fp.measures.is_ppt(fp.read_states(f"x{ending}")).all()


@pytest.mark.parametrize("calls", [2, 30])
def test_a_users_condition_is_interrupted_and_checked_on_resuming(calls, run):
    def condition(least, calls=-1):
        def is_heavy(rho):
            nonlocal calls
            if (calls := calls - 1) == -1:
                raise KeyboardInterrupt
            return rho[:, 0, 0].real > least

        return is_heavy

    with pytest.raises(KeyboardInterrupt):
        fp.save("x.h5", SAMPLER, 2000, where=condition(0.5, calls + 2))
    with pytest.raises(ValueError, match="another condition"):
        fp.save("x.h5", SAMPLER, 2000, where=condition(0.3), resume=True)
    assert "Python function" in run("sample --resume -o x.h5", fails=True)
    fp.save("x.h5", SAMPLER, 2000, where=condition(0.5), resume=True)
    fp.save("whole.h5", SAMPLER, 2000, where=condition(0.5))
    assert Path("x.h5").read_bytes() == Path("whole.h5").read_bytes()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": "is_ppt", "shard": (0, 2)}, "shards are not supported"),
        ({"where": "negativity"}, "gives numbers"),
        ({"where": lambda rho: rho[:, 0, 0].real}, "gives numbers"),
        ({"limit": 5}, "needs a condition"),
        ({"labels": ["index"]}, "needs a condition"),
    ],
)
def test_a_refusal_leaves_no_file(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        fp.save("x.h5", SAMPLER, 5, **options)
    assert not list(Path().iterdir())


def test_selections_do_not_join():
    for start in 0, 5:
        fp.save(f"{start}.npy", SAMPLER, 5, where="is_ppt", start=start)
    with pytest.raises(ValueError, match="is a selection"):
        fp.join(["0.npy", "5.npy"], "all.npy")
