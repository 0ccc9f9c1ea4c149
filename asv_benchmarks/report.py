"""Run the benchmarks once, and rewrite the tables and the plot of docs/performance.md.

Name sections as arguments to measure only those. Each of them then names its own machine.
"""

import datetime
import itertools
import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

from benchmarks import (
    accuracy,
    answers,
    clusters,
    comparisons,
    evaluating,
    files,
    jobs,
    long_runs,
    memory,
    peak,
    separability,
    single_states,
    startup,
    studies,
)
from benchmarks.timing import Pairing, affordable

from fastpurity._checks.output import bytes_in_words
from fastpurity.studies.figures import style

DOCS = Path(__file__).parent.parent / "docs"
_HEAD = ["Job", "Each", "Against", "Speed-up"]


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


def _duration(value: float) -> str:
    unit, scale = next(
        pair for pair in [("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)] if value >= pair[1]
    )
    return f"{_rounded(value / (scale or 1e-9))} {unit}"


def _speed_up(found: Pairing) -> str:
    return f"{_rounded(found.speed_up)}× ({_rounded(found.low)} to {_rounded(found.high)})"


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
    names = ["Numba", "NumPy", "SciPy", "QuTiP", "Qiskit", *["torch"] * bool(comparisons.TORCH)]
    libraries = ", ".join(f"{name} {version(name)}" for name in names)
    return (
        f"Measured on {datetime.date.today()}, on {os.cpu_count()} cores ({cpu}), under "
        f"{platform.system()} and Python {platform.python_version()}, with {libraries}."
    )


def _plot(dims: list[int], times: dict[str, list[float]]) -> None:
    figure, (axes,) = style.panels(1, 1)
    figure.set_size_inches(6.4, 4.2)
    for index, (label, column) in enumerate(times.items()):
        per_entry = [1e9 * time / dim**2 for time, dim in zip(column, dims, strict=True)]
        axes.loglog(dims, per_entry, marker="o", label=label, **style.line(index))
    axes.set_xticks(dims, map(str, dims))
    axes.set_xticks([], minor=True)
    style.finish(axes, "States at a fixed purity", "dimension N", "nanoseconds per matrix entry")
    figure.savefig(DOCS / "images" / "performance.png", dpi=100, metadata={"Software": None})


def states() -> str:
    dims, groups = affordable(list(comparisons.DIMS)), (comparisons.STATES, comparisons.TORCH)
    found = {group[0].peer: [each.pairing() for each in group] for group in groups if group}
    ours = [pairing.ours for pairing in found["NumPy QR"]]
    _plot(
        dims, {"fastpurity": ours} | {peer: [p.theirs for p in row] for peer, row in found.items()}
    )
    shares = [f"{peak.against_peak(dim).speed_up:.0%}" for dim in dims]
    columns = dims, map(_duration, ours), *(map(_speed_up, row) for row in found.values()), shares
    head = ["N", "Each", *(f"Against {peer}" for peer in found), "Share of peak"]
    return _table(head, [list(row) for row in zip(*columns, strict=True)])


def _rows(group: list[comparisons.Comparison]) -> list[list[object]]:
    found = ((each, each.pairing()) for each in group)
    return [[each.job, _duration(p.ours), each.peer, _speed_up(p)] for each, p in found]


def whole_studies() -> str:
    rows, remote = _rows(comparisons.STUDIES), studies.dask_against_threads()
    rows.append(
        [
            "The same on 2 Dask workers",
            _duration(remote.ours),
            "Ours on 2 threads",
            _speed_up(remote),
        ]
    )
    share = f"The calling thread takes {studies.track_calling_thread_share():.1%} of the CPU time."
    return f"{_table(_HEAD, rows)}\n\n{share}"


def sampling() -> str:
    return _table(_HEAD, _rows(comparisons.SAMPLING))


def measures() -> str:
    return _table(_HEAD, _rows(comparisons.MEASURES))


def proofs() -> str:
    rows = []
    for name in separability.SETS:
        separable, entangled = separability.verdicts(name)
        counts = len(separable), separable.sum(), entangled.sum(), (~separable & ~entangled).sum()
        each = separability.separable_job(name).seconds_each()
        median = separability.track_median_time_to_prove_entanglement(name)
        rows.append([name, *counts, _duration(each), _duration(median) if entangled.any() else ""])
    head = ["PPT states", "Tested", "Separable", "Entangled", "Undecided"]
    table = _table([*head, "`is_separable`, mean", "`is_entangled`, median if true"], rows)
    found = separability.against_negativity()
    low, ratio, high = (_rounded(1 / each) for each in (found.high, found.speed_up, found.low))
    text = (
        f"On the flat 3 × 3 states, `is_separable` costs {ratio} ({low} to {high}) times as much "
        "as `negativity`."
    )
    if separability.HAS_TOQITO:
        times, answers = zip(*separability.toqito_answers(), strict=True)
        text += (
            f"\nOn {len(times)} separable ones, toqito {version('toqito')} took from "
            f"{_duration(min(times))} to {_duration(max(times))} each, with a limit of "
            f"{_duration(separability.TOQITO_SECONDS)}, and recognised {sum(answers)}."
        )
    return f"{table}\n\n{text}"


def one_state_a_call() -> str:
    rows, (same_job, fixed_purity) = [], single_states.ENSEMBLES
    for dim in single_states.DIMS:
        found = [single_states.against(dim, same_job, peer) for peer in single_states.PEERS]
        flat = single_states.against(dim, fixed_purity, "Qiskit")
        rows.append([dim, _duration(found[0].ours), *map(_speed_up, [*found, flat])])
    peers = [f"Against {peer}" for peer in single_states.PEERS]
    return _table(["N", "Each", *peers, "At purity 0.9, against Qiskit"], rows)


def single_calls() -> str:
    return _table(_HEAD, _rows(comparisons.SINGLE_CALLS))


def times_to_an_answer() -> str:
    ours, theirs = map(answers.track_search_error, answers.track_search_error.params)
    errors = f"The search misses the exact maximum by {ours:.0e}, and SLSQP by {theirs:.0e}."
    return f"{_table(['Question', 'Time', *_HEAD[2:]], _rows(comparisons.ANSWERS))}\n\n{errors}"


def every_value() -> str:
    rows = []
    for name, pairing in evaluating.PAIRINGS.items():
        found = pairing()
        ratio = f"{1 / found.speed_up:.2f} ({1 / found.high:.2f} to {1 / found.low:.2f})"
        rows.append([name, _duration(found.ours), ratio])
    return _table(["Job", "Each", "Time ratio"], rows)


def on_a_cluster() -> str:
    sweep, late = clusters.track_idle_share_of_a_sweep(), clusters.track_idle_share_of_late_slots()
    adaptive = clusters.track_seconds_on_an_adaptive_cluster()
    slowdown = clusters.track_slowdown_by_later_work()
    rows: list[list[object]] = [
        ["16 slots, over a sweep of ten seconds", f"{1 - sweep:.0%} busy"],
        ["128 slots that join late, over twenty seconds", f"{1 - late:.0%} busy"],
        ["The client and the scheduler, for each task", _duration(clusters.track_seconds_a_task())],
        ["240 s of work, on a cluster that adapts from 1 to 8 workers", _duration(adaptive)],
        ["An estimate of 1 s, with 5 s of later work queued", f"{slowdown:.2f}× its time alone"],
    ]
    return _table(["What", "Measured"], rows)


def algebra() -> str:
    return _table(_HEAD, _rows(comparisons.ALGEBRA))


def streams() -> str:
    rows, long_run, reading = [], long_runs.Streams(), files.Reading()
    for case in itertools.product(*long_run.params):
        long_run.setup(*case)
        each, heap = long_run.track_time_per_state(*case), long_run.track_heap(*case)
        rows.append([case[0], f"{case[1]:,.0f}", _duration(each), bytes_in_words(heap)])
    for case in itertools.product(*reading.params):
        reading.setup(*case)
        each, heap = reading.track_time(*case), int(reading.track_heap(*case) * case[1])
        reading.teardown(*case)
        name = f"`read_states`, `{case[0][1:]}`"
        rows.append([name, f"{case[1]:,}", _duration(each), bytes_in_words(heap)])
    return _table(["Call", "States", "Each", "Peak heap"], rows)


def fixed_costs() -> str:
    rows, tables, scratch = [], startup.Tables(), memory.States()
    for dim in tables.params[0]:
        tables.setup(dim)
        first, later = (_duration(track(dim)) for track in (tables.track_build, tables.track_fetch))
        size = bytes_in_words(tables.track_size(dim))
        rows.append(
            [f"Tables for N = {dim}", f"{size}; {first} at first, {later} in a later process"]
        )
    for dim in scratch.params[0]:
        scratch.setup(dim)
        heap = bytes_in_words(scratch.track_scratch(dim))
        rows.append([f"Heap beside the output, N = {dim}", heap])
    for dim, purity in (8, 0.3), (64, 0.04):
        job = jobs.chain_spectra(dim, purity)
        each = _duration(min(job.seconds_each() for _ in range(4)))
        rows.append([f"A Hilbert-Schmidt spectrum, N = {dim}, purity {purity}", each])
    timed = {
        "A new process to 1000 states, with an empty cache": startup.track_cold_start,
        "Delay of Ctrl-C": startup.track_ctrl_c_delay,
    }
    rows += [[name, _duration(track())] for name, track in timed.items()]
    slowdown = f"{startup.track_slowdown_without_shortcuts():.1f}× as long"
    rows.append(["The start with an empty cache, through Numba's ordinary compiler", slowdown])
    return _table(["What", "Measured"], rows)


def errors() -> str:
    found = accuracy.Errors()
    tracks = found.track_uniform_variable, found.track_trace_and_purity, found.track_unitarity
    rows = [[dim, *(f"{track(dim):.1e}" for track in tracks)] for dim in found.params[0]]
    return _table(["N", "Uniform variable", "Trace and purity", "U†U − I"], rows)


def main() -> None:
    page = DOCS / "performance.md"
    sections = (
        whole_studies,
        times_to_an_answer,
        every_value,
        on_a_cluster,
        algebra,
        states,
        sampling,
        measures,
        proofs,
        one_state_a_call,
        single_calls,
        streams,
        fixed_costs,
        errors,
    )
    chosen = [section for section in sections if section.__name__ in sys.argv]
    for section in chosen if sys.argv[1:] else (machine, *sections):
        start, found = f"<!-- {section.__name__} -->\n\n", section()
        found += f"\n\n{machine()}" if chosen else ""
        before, after = page.read_text(encoding="utf-8").split(start)
        text = f"{before}{start}{found}\n\n{after[after.index('<!-- end -->') :]}"
        page.write_text(text, encoding="utf-8")
        print(found, file=sys.stderr, flush=True)


if __name__ == "__main__":
    main()
