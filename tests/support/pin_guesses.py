"""Store runs that rely on guessed dims or a guessed bipartition: `python pin_guesses.py FOLDER`.

Run it with release 0.4.0 installed, the last that guessed. storage/test_meanings.py reads them.
"""

import contextlib
import sys
import warnings
from pathlib import Path

import fastpurity as fp
from pin_release import DONE, SEED, TOTAL, interrupted

PURITY = 0.3
# Each run's `dim`, and its labels. The first two have format 3, and the others format 4.
RUNS = {
    "square": (16, ["negativity", "purity"]),
    "qubits": ((2, 2, 2), ["negativity", "delta_le"]),
    "named": (16, {"negativity": "negativity(tol=1e-9)", "large": "mutual_information > 1.15"}),
    "padded": ((1, 2, 2), {"negativity": "negativity", "delta": "delta_le"}),
    "reversed": ((2, 3), {"negativity": "negativity(dims=(3, 2))"}),
}
SELECTIONS = {"square": "negativity > 0.355", "qubits": "negativity > 0.125"}
TIES = f"purity <= {PURITY}", f"purity >= {PURITY}"
TIE_LABELS = dict(zip(["at_most", "at_least"], TIES, strict=True))


def sampler(name):
    return fp.Sampler(RUNS[name][0], PURITY, rng=SEED)


def pin(folder):
    folder.mkdir(exist_ok=True)
    for name, (_, labels) in RUNS.items():
        fp.save(folder / f"shard_{name}.mat", sampler(name), TOTAL, labels=labels, shard=(0, 2))
        interrupted(folder / f"unfinished_{name}.mat", sampler(name), labels=labels)
    for name, where in SELECTIONS.items():
        limit = int(fp.select(where, sampler(name), DONE)[-1]) + 1
        with contextlib.suppress(RuntimeError):
            path = folder / f"selection_{name}.h5"
            fp.save(path, sampler(name), TOTAL, where=where, limit=limit)
    # Rounding error decided these comparisons, since every state has that purity.
    with contextlib.suppress(RuntimeError):
        fp.save(folder / "rounded_selection.mat", sampler("reversed"), 99, where=TIES[0], limit=20)
    interrupted(folder / "rounded_labels.mat", sampler("reversed"), labels=TIE_LABELS)
    for lock in folder.glob("*.lock"):
        lock.unlink()


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        pin(Path(sys.argv[1]))
