"""Today's code against release 0.1.0, each kept alive in a process of its own."""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from .timing import QUICK, Pairing, affordable, paired

RELEASE = "5f42fc3"
_SUITE = Path(__file__).parents[1]
_SERVER = """
import sys
from benchmarks.jobs import *
job = eval(sys.argv[1])
for _ in sys.stdin:
    print(job.seconds_each(), flush=True)
"""


def environment() -> dict[str, str]:
    """One in which Python imports the release. A quick run spares compiling it, and uses ours."""
    if QUICK:
        return dict(os.environ)
    folder = _SUITE / "env" / f"release-{RELEASE}"
    if not folder.exists():
        folder.parent.mkdir(exist_ok=True)
        command = ["git", "archive", RELEASE, "fastpurity", "kernels"]
        archive = subprocess.check_output(command, cwd=_SUITE.parent)
        draft = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(draft, filter="data")
        draft.rename(folder)
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(folder / "kernels")])}


@contextlib.contextmanager
def _timer(job: str, variables: dict[str, str] | None) -> Iterator[Callable[[], float]]:
    command, pipe = [sys.executable, "-c", _SERVER, job], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=_SUITE, env=variables) as server:
        assert server.stdin and server.stdout
        requests, replies = server.stdin, server.stdout

        def seconds_each() -> float:
            requests.write(b"\n")
            requests.flush()
            return float(replies.readline())

        yield seconds_each


def against_release(job: str) -> Pairing:
    """`job` is an expression in the names of `jobs`."""
    with _timer(job, None) as ours, _timer(job, environment()) as theirs:
        return paired(ours, theirs)


JOBS = {
    **{
        f"`estimate` of `{name}`, {a} × {b}": f"study('{name}', ({a}, {b}), {3e7 / (a * b) ** 2})"
        for name in ("negativity", "is_ppt")
        for a, b in ((2, 2), (2, 3), (3, 3))
    },
    "`estimate` of `entropy`, N = 4": "study('entropy', (2, 2), 2e6)",
    "`estimate` of a user's function": "estimate(1e6)",
    **{f"States, N = {n}": f"states({n})" for n in affordable([4, 16, 64, 256, 512, 1024])},
    "Spectra, N = 16": "spectra(16)",
    **{
        f"Hilbert-Schmidt spectra at purity {purity}, N = {n}": f"chain_spectra({n}, {purity})"
        for n, purity in ((8, 0.3), (8, 0.5), (32, 0.5))
    },
    **{
        f"`{name}`": f"measure('{name}')"
        for name in ("purity", "entropy", "negativity", "concurrence", "discord")
    },
    "`negativity`, validated": "measure('negativity', True)",
}
SLOW_JOBS = {"Building the tables for N = 1024": "table_build(1024)", "Compiling": "first_use()"}


def track_time_over_release(name: str) -> float:
    return 1 / against_release((JOBS | SLOW_JOBS)[name]).speed_up


track_time_over_release.params = ["Spectra, N = 16"] if QUICK else [*JOBS, *SLOW_JOBS]
track_time_over_release.param_names = ["job"]
track_time_over_release.unit = "ratio"
track_time_over_release.timeout = 1800
