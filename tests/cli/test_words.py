"""A name in backticks in a message of the library is shown as the command's flag."""

from pathlib import Path

import numpy as np
import pytest

import fastpurity as fp


@pytest.fixture
def run(run):
    """Runs a command in a folder with some faulty inputs, and an unfinished run."""
    np.save("kets.npy", np.eye(4)[:3])
    np.save("negative.npy", np.diag([1.1, -0.1]))
    np.savez("cube.npz", np.arange(8.0).reshape(2, 2, 2))
    fp.save("unfinished.npy", fp.Sampler(2, rng=1), 9)
    Path("unfinished.npy").rename("unfinished.npy.partial")
    Path("unfinished.npy.json").rename("unfinished.npy.partial.json")
    return run


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("measure kets.npy purity --kets -o cube.npz", "pass --overwrite to replace"),
        ("sample --dim 2 --size 9 -o unfinished.npy", "pass --resume to continue"),
        ("measure kets.npy purity", "pass --kets"),
        ("measure cube.npz purity", "pass --batch-axis as"),
        ("measure negative.npy purity", "--repair repairs"),
    ],
)
def test_an_error_names_the_flag(line, advice, run):
    message = run(line, fails=True)
    assert advice in message
    assert "`" not in message


def test_a_message_names_the_flag(run):
    message = run("sweep is_ppt --dim 2x2x2 --size 9 --purities 0.5 --seed 1", fails=True)
    assert "pass --subsystem 0 for" in message
    assert "or --subsystem every for" in message
    assert "`" not in message


def test_a_name_without_a_flag_is_left_alone(run):
    run("sample --dim 2 --size 9 -o x.npy")
    message = run("join x.npy -o unfinished.npy", fails=True)
    assert "`resume`" in message
    assert "--overwrite" in message
