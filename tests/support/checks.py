"""Assertions that the tests share. Statistical ones are seeded, and each states its band."""

import json
import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
from scipy import stats

import fastpurity as fp

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
REFERENCE = json.loads((DATA / "reference.json").read_text(encoding="utf-8"))

#: One law for each kind of plan, to try every front end on.
LAWS = [
    {"dim": 4, "purity": 0.9},
    {"dim": (2, 3), "dtype": "complex64"},
    {"dim": 5, "purity": fp.Between(0.6, 0.8), "rank": 3, "real": True},
    {"dim": 4, "purity": 0.5, "ensemble": "hs"},
    {"dim": 3, "purity": 0.5, "ensemble": fp.Induced(7)},
    {"dim": 4, "ensemble": "hs", "rank": 2},
    {"dim": 3, "ensemble": "bures"},
    {"dim": (2, 2), "purity": fp.Uniform(0.25, 1)},
    {"dim": 3, "purity": fp.Between(0.5, 0.7), "ensemble": "bures", "real": True},
]

# The suite makes a few thousand comparisons, so a right sampler would fail a 4.5 sigma band on
# about one choice of seeds in fifty. Published values are held to 4 sigma.
SIGMAS = 4.5
LEAST_P_VALUE = 2 * stats.norm.sf(SIGMAS)


def assert_close(found, expected, tolerance=1e-11):
    assert np.abs(np.subtract(found, expected)).max() <= tolerance


def assert_mean(values, expected, sigmas=SIGMAS):
    """The mean along the first axis is within `sigmas` standard errors of `expected`."""
    values = np.asarray(values)
    error = values.std(axis=0) / np.sqrt(len(values))
    miss = np.abs(values.mean(axis=0) - expected)
    assert np.all(miss <= sigmas * error + 1e-14), f"{np.max(miss / error):.1f} sigma off"


def assert_same_law(first, second):
    """Column by column, means agree within the band and a KS test passes at the same level."""
    for a, b in zip(np.atleast_2d(first.T), np.atleast_2d(second.T), strict=True):
        error = np.sqrt(a.var() / len(a) + b.var() / len(b))
        assert abs(a.mean() - b.mean()) <= SIGMAS * error, "the means differ"
        assert stats.ks_2samp(a, b, method="asymp").pvalue > LEAST_P_VALUE, "the CDFs differ"


def assert_follows(values, cdf):
    assert stats.kstest(values, cdf).pvalue > LEAST_P_VALUE, "the CDFs differ"


def features(spectra):
    """Of descending spectra: both ends, the middle, and two sums over all of them."""
    dim = spectra.shape[1]
    picked = spectra[:, sorted({0, 1, dim // 2, dim - 1})]
    return np.column_stack([picked, (spectra**3).sum(axis=1), np.log(spectra).sum(axis=1)])


def purities(spectra):
    return (spectra**2).sum(axis=-1)


def dagger(matrices):
    return matrices.conj().swapaxes(-1, -2)


def assert_spectra(spectra, purity=None):
    assert (spectra >= 0).all()
    assert (np.diff(spectra) <= 0).all()
    assert np.abs(spectra.sum(axis=-1) - 1).max() < 1e-13
    assert purity is None or np.abs(purities(spectra) - purity).max() < 1e-13


def assert_states(states, spectra):
    assert np.array_equal(states, dagger(states))
    assert np.abs(np.einsum("...ii", states) - 1).max() < 1e-13
    assert np.abs((np.abs(states) ** 2).sum(axis=(-1, -2)) - purities(spectra)).max() < 1e-13
    assert np.abs(np.linalg.eigvalsh(states)[..., ::-1] - spectra).max() < 1e-13


def start_python(*arguments, cwd=None, **environment):
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # Its own console, on Windows.
    )


def wait_until(condition, process=None):
    deadline = time.monotonic() + 300
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)


def output_of(process):
    """Wait for a process, which must succeed."""
    try:
        out, errors = process.communicate(timeout=400)
    finally:
        process.kill()
    assert process.returncode == 0, errors
    return out.strip()


def run_script(folder, source, **environment):
    """Run a program in a fresh process, from a file so that `spawn` can import it."""
    script = folder / "script.py"
    script.write_text(textwrap.dedent(source), encoding="utf-8")
    return output_of(start_python(script, cwd=folder, **environment))
