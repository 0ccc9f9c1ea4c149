"""Real `fastpurity sample` processes, stopped in mid-run and resumed."""

import filecmp
import json
import signal
import sys
import time

import pytest

import fastpurity as fp
from checks import output_of, start_python, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

# A Markov chain is slow for the bytes it writes, so these runs last seconds and stay small.
TOTAL = 40_000
COMMAND = f"sample --dim 8 --purity 0.4 --ensemble hs --size {TOTAL} -o run.npy".split()


def start(folder, *options):
    return start_python("-m", "fastpurity", *COMMAND, *options, cwd=folder)


def progress(folder):
    record = folder / "run.npy.partial.json"
    return json.loads(record.read_text())["done"] if record.exists() else 0


def assert_resumes_to_an_unbroken_run(folder):
    assert 0 <= progress(folder) < TOTAL
    assert not (folder / "run.npy").exists()
    with pytest.raises(ValueError, match="unfinished"):
        fp.load(folder / "run.npy")
    output_of(start(folder, "--resume"))
    seed = fp.load(folder / "run.npy")[1]["seed"]  # It was generated.
    fp.save(folder / "whole.npy", fp.Sampler(8, 0.4, ensemble="hs", rng=seed), TOTAL)
    for ending in ".npy", ".npy.json":
        assert filecmp.cmp(folder / f"run{ending}", folder / f"whole{ending}", shallow=False)
    assert len(list(folder.iterdir())) == 4


def test_sigkill_and_a_second_writer(tmp_path):
    process = start(tmp_path, "--workers", 1)
    wait_until(lambda: progress(tmp_path), process)
    process.send_signal(signal.SIGSTOP)
    try:
        for options in {}, {"resume": True}, {"overwrite": True}:
            with pytest.raises(FileExistsError, match="another process is writing"):
                fp.save(tmp_path / "run.npy", fp.Sampler(2), 1, **options)
    finally:
        process.kill()
        process.communicate()
    assert_resumes_to_an_unbroken_run(tmp_path)


def test_ctrl_c(tmp_path):
    process = start(tmp_path, "--workers", 1)
    wait_until(lambda: progress(tmp_path), process)
    time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    errors = process.communicate()[1]
    assert process.returncode == 130
    assert errors.splitlines()[-1] == "fastpurity: interrupted; go on with --resume"
    assert_resumes_to_an_unbroken_run(tmp_path)


def test_a_disk_that_fills_up(tmp_path):
    # A limit on file size makes a write fail half-way, as a full disk does.
    limited = (
        "import resource, sys; from fastpurity.cli import main; "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (20_000_001, 20_000_001)); sys.exit(main())"
    )
    process = start_python("-c", limited, *COMMAND, cwd=tmp_path)
    errors = process.communicate()[1]
    assert process.returncode == 1
    assert errors.splitlines()[-1] == "fastpurity: error: File too large"
    assert_resumes_to_an_unbroken_run(tmp_path)
