"""Run the benchmarks once, and rewrite the measured tables and the plot of the manual.

A function of `SECTIONS` fills the text between `<!-- its name -->` and `<!-- end -->`. Name
sections as arguments to measure only those. Each of them then names its own machine.
"""

import datetime
import os
import platform
import re
import sys
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
from benchmarks import (
    accuracy,
    answers,
    clusters,
    comparisons,
    files,
    jobs,
    long_runs,
    low_rank,
    other_libraries,
    separability,
    startup,
    studies,
)
from benchmarks.timing import Job, Pairing, affordable

from fastpurity._checks.output import bytes_in_words
from fastpurity.studies.figures import style

DOCS = Path(__file__).parent.parent / "docs"


def _rounded(value: float) -> str:
    """Two significant digits, which is as many as repeat on a shared machine."""
    return f"{float(f'{value:.2g}'):g}"


def _duration(value: float) -> str:
    value = float(f"{value:.2g}")
    unit, scale = next(
        pair for pair in [("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)] if value >= pair[1]
    )
    return f"{_rounded(value / (scale or 1e-9))} {unit}"


def _median_time(job: Job) -> str:
    job.call()
    return _duration(np.median([job.seconds_each() for _ in range(5)]))


def _speed_up(found: Pairing) -> str:
    return f"{_rounded(found.speed_up)}× ({_rounded(found.low)}–{_rounded(found.high)})"


def _table(head: list[str], rows: list[list[object]]) -> str:
    first, *rest = (f"| {' | '.join(map(str, line))} |" for line in [head, *rows])
    return "\n".join([first, "|---" * len(head) + "|", *rest])


def _with_a_column_per_peer(first: str, rows: dict[object, dict[str, Pairing]]) -> str:
    peers = list(next(iter(rows.values())))
    return _table(
        [first, "Time", *(f"Speed-up over {peer}" for peer in peers)],
        [
            [label, _duration(found[peers[0]].ours), *map(_speed_up, found.values())]
            for label, found in rows.items()
        ],
    )


def _with_named_peers(group: list[comparisons.Comparison]) -> str:
    rows: list[list[object]] = []
    for each in group:
        found = each.pairings()
        ratios = ", ".join(f"{_speed_up(pairing)} over {peer}" for peer, pairing in found.items())
        rows.append([each.job, _duration(next(iter(found.values())).ours), ratios])
    return _table(["Job", "Time", "Speed-up"], rows)


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    text = cpuinfo.read_text() if cpuinfo.exists() else ""
    named = re.search(r"model name\s*: (.*)", text)
    cpu = named[1] if named else platform.processor()
    if text:
        cpu += ", with AVX-512" if "avx512f" in text else ", without AVX-512"
    names = ["Numba", "NumPy", "SciPy", "QuTiP", "Qiskit", *["torch"] * comparisons.HAS_TORCH]
    libraries = ", ".join(f"{name} {version(name)}" for name in names)
    return (
        f"Measured on {datetime.date.today()}, on {os.cpu_count()} cores ({cpu}), under "
        f"{platform.system()} and Python {platform.python_version()}, with {libraries}."
    )


def _plot(found: dict[int, dict[str, Pairing]]) -> None:
    dims, rows = np.array(list(found)), list(found.values())
    times = {"fastpurity": [row["NumPy"].ours for row in rows]}
    times |= {peer: [row[peer].theirs for row in rows] for peer in rows[0]}
    figure = style.new_figure(6.4, 4.2)
    axes = figure.subplots()
    for index, (label, column) in enumerate(times.items()):
        per_entry = 1e9 * np.array(column) / dims**2
        axes.loglog(dims, per_entry, marker="o", label=label, **style.line(index))
    axes.set_xticks(dims, map(str, dims))
    axes.set_xticks([], minor=True)
    title = "Batches of density matrices at a fixed purity"
    style.finish(axes, title, "dimension N", "time per matrix entry (ns)")
    figure.savefig(DOCS / "images" / "performance.png", dpi=100, metadata={"Software": None})


def states() -> str:
    dims = affordable(list(comparisons.DIMS))
    found = {dim: each.pairings() for dim, each in zip(dims, comparisons.STATES, strict=True)}
    _plot(found)
    return _with_a_column_per_peer("N", found)


def states_of_low_rank() -> str:
    rows = []
    for dim in affordable([4, 16, 64, 256, 1024]):
        found = [low_rank.batches(dim, rank) for rank in ("1", "4", "N/4", "N/2")]
        filling = (f"{_rounded(1 / pairings[1].speed_up)}×" for pairings in found[:2])
        rows.append([dim, *(_speed_up(pairings[0]) for pairings in found), ", ".join(filling)])
    head = ["N", "Rank 1", "Rank 4", "Rank N/4", "Rank N/2", "Time over filling, ranks 1 and 4"]
    return _table(head, rows)


def factors() -> str:
    rows, ranks = [], (1, 2, 8)
    for qubits in 13, 20:
        found = (low_rank.factors(2**qubits, rank) for rank in ranks)
        rows.append([qubits, *(f"{_duration(each.ours)}, {_speed_up(each)}" for each in found)])
    return _table(["Qubits", *(f"Rank {rank}" for rank in ranks)], rows)


def other_samplers() -> str:
    tables, dims = [], other_libraries.DIMS
    for mode, title in zip(other_libraries.MODES, ("In a batch", "One per call"), strict=True):
        rows = []
        for name, row in other_libraries.ROWS.items():
            found = (other_libraries.against_fastest(row, dim, mode) for dim in dims)
            cells = (f"{_duration(f.ours)}, {_rounded(f.speed_up)}× {peer}" for peer, f in found)
            rows.append([name, *cells])
        tables.append(_table([title, *(f"N = {dim}" for dim in dims)], rows))
    return "\n\n".join([*tables, _with_named_peers([comparisons.ITERATION])])


def monte_carlo() -> str:
    table = _with_named_peers(comparisons.STUDIES)
    ours, theirs = map(answers.track_search_error, answers.track_search_error.params)
    return f"{table}\n\nThe maximum is off by {ours:.0e} here, and by {theirs:.0e} with SLSQP."


def measures() -> str:
    return _with_named_peers(comparisons.MEASURES)


def algebra() -> str:
    return _with_a_column_per_peer("Job", {c.job: c.pairings() for c in comparisons.ALGEBRA})


def proofs() -> str:
    rows = []
    for name in separability.SETS:
        separable, entangled = separability.verdicts(name)
        counts = separable.sum(), entangled.sum(), (~separable & ~entangled).sum()
        each = separability.separable_job(name).seconds_each()
        median = separability.track_median_time_to_prove_entanglement(name)
        rows.append([name, *counts, _duration(each), _duration(median) if entangled.any() else ""])
    head = ["PPT states", "Separable", "Entangled", "Undecided", "`is_separable`", "`is_entangled`"]
    text = _table(head, rows)
    if separability.HAS_TOQITO:
        times, verdicts = zip(*separability.toqito_answers(), strict=True)
        text += (
            f"\n\nGiven {len(times)} of the separable flat 3 × 3 states and "
            f"{_duration(separability.TOQITO_SECONDS)} for each, toqito {version('toqito')} "
            f"recognised {sum(verdicts)}. Its fastest answer took {_duration(min(times))}."
        )
    return text


def without_a_peer() -> str:
    hilbert_schmidt = partial(jobs.states, purity=0.5, ensemble="hs")
    timed = {
        "A Hilbert-Schmidt state at purity 0.5, N = 4": partial(hilbert_schmidt, 4),
        "The same, N = 6": partial(hilbert_schmidt, 6),
        "The same, N = 64": partial(hilbert_schmidt, 64),
        "A Hilbert-Schmidt spectrum at purity 0.04, N = 64": partial(jobs.chain_spectra, 64, 0.04),
        "A Bures state at purity 0.5, N = 4": jobs.bures_states_at_a_purity,
        "A separable state, 3 × 3": partial(jobs.states, (3, 3), 0.6, ensemble="separable"),
        "The discord of two qubits": partial(jobs.measure, "discord"),
        "The rare PPT probability of 3 × 3 at purity 0.6, to 10%": answers.rare_ppt_probability,
    }
    return _table(["Job", "Time"], [[name, _median_time(make())] for name, make in timed.items()])


def parallel() -> str:
    one_thread, dask = studies.threads_against("one thread", "Dask")
    sweep, late = clusters.track_idle_share_of_a_sweep(), clusters.track_idle_share_of_late_slots()
    rows: list[list[object]] = [
        ["Speed-up of an estimate on two threads over one thread", _speed_up(one_thread)],
        ["The same over two Dask workers", _speed_up(dask)],
        ["16 worker threads, during a sweep of 10 s", f"{1 - sweep:.0%} busy"],
        ["128 worker threads that join late, during 20 s", f"{1 - late:.0%} busy"],
        ["Client and scheduler time per task", _duration(clusters.track_seconds_a_task())],
    ]
    return _table(["Quantity", "Measured"], rows)


def memory_and_start_up() -> str:
    rows, streams, reading, tables = [], long_runs.Streams(), files.Reading(), startup.Tables()
    for name in streams.params[0]:
        heaps = []
        for total in streams.params[1]:
            streams.setup(name, total)
            heaps.append(bytes_in_words(streams.track_heap(name, total)))
        rows.append([f"Peak heap of {name}, for 10⁷ and 10⁸ states", ", ".join(heaps)])
    reading.setup(*(case := ("x.txt", 60_000)))
    each, heap = _duration(reading.track_time(*case)), round(reading.track_heap(*case))
    reading.teardown(*case)
    rows.append(["`read_states` on text, per 4 × 4 matrix", f"{each}, {bytes_in_words(heap)}"])
    for dim in tables.params[0][1:]:
        tables.setup(dim)
        first, later = (_duration(track(dim)) for track in (tables.track_build, tables.track_fetch))
        size = bytes_in_words(tables.track_size(dim))
        rows.append([f"Tables for N = {dim}", f"{size}, built in {first}, reloaded in {later}"])
    cold, warm = _duration(startup.track_cold_start()), _duration(startup.track_warm_start())
    slowdown = f"{startup.track_slowdown_without_shortcuts():.1f}× as long"
    rows += [
        ["A new process that draws 1000 states", f"{cold} at first use, then {warm}"],
        ["Its first use on an untested Numba version", slowdown],
    ]
    return _table(["Quantity", "Measured"], rows)


def errors() -> str:
    found = accuracy.Errors()
    tracks = found.track_uniform_variable, found.track_trace_and_purity, found.track_unitarity
    rows = [[dim, *(f"{track(dim):.1e}" for track in tracks)] for dim in found.params[0]]
    return _table(["N", "Uniform variable", "Trace and purity", "U†U − I"], rows)


SECTIONS = {
    "performance.md": (
        machine,
        states,
        states_of_low_rank,
        factors,
        other_samplers,
        monte_carlo,
        measures,
        algebra,
        proofs,
        without_a_peer,
        parallel,
        memory_and_start_up,
    ),
    "validation.md": (errors,),
}


def main(names: list[str]) -> None:
    listed = {each.__name__: (page, each) for page, some in SECTIONS.items() for each in some}
    if unknown := set(names) - set(listed):
        sys.exit(f"there is no section {unknown.pop()}; choose among {', '.join(listed)}")
    for name in names or listed:
        page, section = listed[name]
        start, found = f"<!-- {name} -->\n\n", section()
        found += f"\n\n{machine()}" if names and section is not machine else ""
        before, after = (DOCS / page).read_text(encoding="utf-8").split(start)
        text = f"{before}{start}{found}\n\n{after[after.index('<!-- end -->') :]}"
        (DOCS / page).write_text(text, encoding="utf-8")
        print(found, file=sys.stderr, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
