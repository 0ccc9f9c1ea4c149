"""Real `fastpurity sample` processes, stopped in mid-run and resumed."""

import filecmp
import json

import pytest

import fastpurity as fp
from checks import start_python, wait_until
from fastpurity.cli import main
from hosts import WINDOWS, ending_with_ctrl_c, suspend

# A Markov chain is slow for the bytes it writes, so these runs last seconds and stay small.
TOTAL = 100_000
COMMAND = f"sample --dim 2x4 --purity 0.4 --ensemble hs --size {TOTAL} --dtype complex64".split()
EVERY_FORMAT = pytest.mark.parametrize("name", ["run.npy", "run.h5", "run.mat"])


def labels(name):
    return [] if name.endswith(".npy") else ["entropy", "is_ppt"]


def command(name):
    return [*COMMAND, "-o", name, *(["--labels", *labels(name)] if labels(name) else [])]


def start(folder, name):
    return start_python("-m", "fastpurity", *command(name), "--workers", 1, cwd=folder)


def progress(path):
    record = path.with_name(f"{path.name}.partial.json")
    try:
        return json.loads(record.read_text())["done"]
    except (FileNotFoundError, PermissionError):  # The second is Windows', during a rename.
        return 0


def assert_resumes_to_an_unbroken_run(path):
    assert 0 <= progress(path) < TOTAL
    assert not path.exists()
    with pytest.raises(ValueError, match="unfinished"):
        fp.load(path)
    assert main(["sample", "--resume", "-o", str(path)]) == 0
    seed, whole = fp.load(path)[1]["seed"], path.with_stem("whole")  # The seed was generated.
    sampler = fp.Sampler((2, 4), 0.4, ensemble="hs", dtype="complex64", rng=seed)
    fp.save(whole, sampler, TOTAL, labels=labels(path.name))
    endings = ["", ".json"] if path.suffix == ".npy" else [""]
    for ending in endings:
        assert filecmp.cmp(f"{path}{ending}", f"{whole}{ending}", shallow=False)
    assert len(list(path.parent.iterdir())) == 2 * len(endings)


@pytest.mark.slow_after_first
@EVERY_FORMAT
def test_a_kill_and_a_second_writer(name, tmp_path):
    process = start(tmp_path, name)
    wait_until(lambda: progress(tmp_path / name), process)
    suspend(process)
    try:
        for options in {}, {"resume": True}, {"overwrite": True}:
            with pytest.raises(FileExistsError, match="another process is writing"):
                fp.save(tmp_path / name, fp.Sampler(2), 1, **options)
    finally:
        process.kill()
        process.communicate()
    for draft in tmp_path.glob(".*.tmp"):  # The kill may have come while a record was written.
        draft.unlink()
    assert_resumes_to_an_unbroken_run(tmp_path / name)


def test_ctrl_c(tmp_path):
    process = start(tmp_path, "run.npy")
    with ending_with_ctrl_c(process):
        wait_until(lambda: progress(tmp_path / "run.npy"), process)
    errors = process.communicate()[1]
    assert process.returncode == 130
    assert errors.splitlines()[-1] == "fastpurity: interrupted; continue with --resume"
    assert_resumes_to_an_unbroken_run(tmp_path / "run.npy")


@pytest.mark.slow
@pytest.mark.skipif(WINDOWS, reason="needs a limit on file size")
@pytest.mark.parametrize(("name", "limit"), [("run.npy", 20_000_001), ("run.h5", 52_030_001)])
def test_a_disk_that_fills_up(name, limit, tmp_path):
    # A limit on file size makes a write fail half-way, as a full disk does.
    limited = (
        "import resource, sys; from fastpurity.cli import main; "
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit})); sys.exit(main())"
    )
    process = start_python("-c", limited, *command(name), cwd=tmp_path)
    errors = process.communicate()[1]
    assert process.returncode == 1
    assert errors.splitlines()[-1] == (
        f"fastpurity: error: cannot write {name}: File too large; raise the limit on a file's size "
        "(ulimit -f), then continue with --resume"
    )
    assert_resumes_to_an_unbroken_run(tmp_path / name)
