"""Run the benchmarks once, and rewrite the tables and the plot of docs/performance.md."""

import datetime
import os
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from benchmarks import accuracy, comparisons, jobs, long_runs, memory, peers, startup
from benchmarks.timing import THREADS, affordable, seconds_each

from fastpurity._checks.output import bytes_in_words
from fastpurity.studies.figures import style

DOCS = Path(__file__).parent.parent / "docs"
_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
_AVX2_PROGRAM = """
from benchmarks import jobs, peers, timing
for dim in {dims}:
    ours, theirs = timing.seconds_each(jobs.states(dim), peers.numpy_states(dim))
    print(theirs / ours)
"""


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


def _duration(value: float) -> str:
    unit, scale = next(
        pair for pair in [("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)] if value >= pair[1]
    )
    return f"{_rounded(value / (scale or 1e-9))} {unit}"


def _speed_up(ratio: float, target: float | None) -> list[str]:
    if target is None:
        return [f"{_rounded(ratio)}×", ""]
    return [f"{_rounded(ratio)}×", f"{_rounded(target)}×" + (", **missed**" * (ratio < target))]


def _table(head: list[str], rows: list[list[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    text = cpuinfo.read_text() if cpuinfo.exists() else ""
    named = re.search(r"model name\s*: (.*)", text)
    cpu = named[1] if named else platform.processor()
    if text:
        cpu += ", with AVX-512" if "avx512f" in text else ", without AVX-512"
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("Numba", "NumPy", "SciPy", "QuTiP", "Qiskit")
    )
    return (
        f"Measured on {datetime.date.today()}, on {os.cpu_count()} cores ({cpu}), under "
        f"{platform.system()} and Python {platform.python_version()}, with {libraries}."
    )


def _plot(dims: list[int], times: list[list[float]]) -> None:
    figure, (axes,) = style.panels(1, 1)
    figure.set_size_inches(6.4, 4.2)
    labels = f"fastpurity, {THREADS} threads", "fastpurity, 1 thread", "NumPy QR", "filling memory"
    for index, (label, column) in enumerate(zip(labels, zip(*times, strict=True), strict=True)):
        per_entry = [1e9 * time / dim**2 for time, dim in zip(column, dims, strict=True)]
        axes.loglog(dims, per_entry, marker="o", label=label, **style.line(index))
    axes.set_xticks(dims, map(str, dims))
    axes.set_xticks([], minor=True)
    style.finish(axes, "States at a fixed purity", "dimension N", "nanoseconds per matrix entry")
    figure.savefig(DOCS / "images" / "performance.png", dpi=100, metadata={"Software": None})


def _avx2_speed_ups(dims: list[int]) -> list[float]:
    """Numba fixes its CPU at import, so this takes a process of its own."""
    command = [sys.executable, "-c", _AVX2_PROGRAM.format(dims=dims)]
    printed = subprocess.check_output(command, cwd=Path(__file__).parent, env=os.environ | _AVX2)
    return [float(line) for line in printed.split()]


def states() -> str:
    dims = affordable(list(comparisons.STATE_TARGETS))
    times = [
        seconds_each(
            jobs.states(dim), jobs.states(dim, workers=1), peers.numpy_states(dim), peers.fill(dim)
        )
        for dim in dims
    ]
    _plot(dims, times)
    head = ["N", f"{THREADS} threads", "1 thread", "NumPy QR", "Speed-up", "Target", "AVX2 only"]
    rows = [
        [
            dim,
            *map(_duration, row[:3]),
            *_speed_up(row[2] / row[0], comparisons.STATE_TARGETS[dim]),
            f"{_rounded(avx2)}×",
        ]
        for dim, row, avx2 in zip(dims, times, _avx2_speed_ups(dims), strict=True)
    ]
    return _table(head, rows)


def peers_table() -> str:
    found = [(each.job, each.peer, each.target, *each.seconds()) for each in comparisons.OTHERS]
    on_dask = "Reducing 1e8 states on 2 Dask workers", "Our `estimate` on 2 threads", 0.6
    found.append((*on_dask, *long_runs.dask_and_local_seconds()))
    rows = [
        [job, _duration(ours), peer, *_speed_up(theirs / ours, target)]
        for job, peer, target, ours, theirs in found
    ]
    return _table(["Job", "Each", "Against", "Speed-up", "Target"], rows)


def streams() -> str:
    rows, benchmark = [], long_runs.Streams()
    for function, totals in ("estimate", (1e7, 1e8, 1e9)), ("save", (1e7, 1e8)):
        for total in totals:
            benchmark.setup(function, total)
            each = benchmark.track_time_per_state(function, total)
            heap = bytes_in_words(benchmark.track_heap(function, total))
            count = f"{total:.0e}".replace("+0", "")
            rows.append([f"`{function}`", count, _duration(each * total), _duration(each), heap])
    return _table(["Call", "States", "Time", "Each", "Peak heap"], rows)


def fixed_costs() -> str:
    rows, tables, scratch = [], startup.Tables(), memory.States()
    for dim in tables.params[0]:
        tables.setup(dim)
        built = f"{_duration(tables.track_build(dim))}, {bytes_in_words(tables.track_size(dim))}"
        rows.append([f"Tables for N = {dim}", built])
    for dim in scratch.params[0]:
        scratch.setup(dim)
        rows.append(
            [f"Heap beside the output, N = {dim}", bytes_in_words(scratch.track_scratch(dim))]
        )
    for dim in 8, 16, 32:
        rate = 1 / seconds_each(jobs.chain_states(dim))[0]
        rows.append([f"Markov chain, N = {dim}", f"{_rounded(rate)} states a second"])
    timed = {
        "A new process to 1000 states, with an empty cache": startup.track_cold_start,
        "Delay of Ctrl-C": startup.track_ctrl_c_delay,
        "`study all`, once compiled": long_runs.track_all_studies,
    }
    rows += [[name, _duration(track())] for name, track in timed.items()]
    return _table(["What", "Measured"], rows)


def errors() -> str:
    found = accuracy.Errors()
    tracks = found.track_uniform_variable, found.track_trace_and_purity, found.track_unitarity
    rows = [[dim, *(f"{track(dim):.1e}" for track in tracks)] for dim in found.params[0]]
    return _table(["N", "Uniform variable", "Trace and purity", "U†U − I"], rows)


def main() -> None:
    page = DOCS / "performance.md"
    text = page.read_text(encoding="utf-8")
    for section in machine, states, peers_table, streams, fixed_costs, errors:
        start = f"<!-- {section.__name__} -->\n"
        before, after = text.split(start)
        text = f"{before}{start}{section()}\n{after[after.index('<!-- end -->') :]}"
        print(f"{section.__name__}: done", file=sys.stderr)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
