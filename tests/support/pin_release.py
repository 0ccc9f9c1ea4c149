"""Store what the installed release writes and offers: `python pin_release.py FOLDER`.

Run it once for each release, with that release installed. test_releases.py reads the folders.
"""

import contextlib
import json
import pickle
import sys
from pathlib import Path
from unittest import mock

import numpy as np

import fastpurity as fp
import interface

LAWS = {
    "flat": {"dim": (2, 3), "purity": 0.7},
    "band": {"dim": 3, "purity": fp.Between(0.5, 0.7), "dtype": "complex64"},
    "real_rank": {"dim": 4, "purity": 0.6, "rank": 3, "real": True},
    "exact_hs": {"dim": 4, "purity": 0.7, "ensemble": "hs"},
    "exact_band": {"dim": 4, "purity": fp.Between(0.3, 0.6), "ensemble": "hs"},
    "free_induced": {"dim": 3, "ensemble": fp.Induced(5)},
    "bures": {"dim": 3, "ensemble": "bures"},
    "chain": {"dim": 8, "purity": 0.3, "ensemble": "hs"},
    "high_chain": {"dim": 3, "purity": 0.95, "ensemble": fp.Induced(5)},
    "real_chain": {"dim": 4, "purity": 0.6, "ensemble": fp.Induced(4), "real": True},
    "chain_band": {"dim": 7, "purity": fp.Between(0.15, 0.3), "ensemble": "hs"},
}
# What 0.2.0 added, and the routes that have been tuned since.
LATER_LAWS = {
    "uniform": {"dim": (2, 2), "purity": fp.Uniform(0.25, 1)},
    "centre_hs": {"dim": 6, "purity": 0.3, "ensemble": "hs"},
    "corner_hs": {"dim": 6, "purity": 0.5, "ensemble": "hs"},
    "real_hs": {"dim": 5, "purity": fp.Uniform(0.2, 1), "ensemble": "hs", "real": True},
    "bures_chain": {"dim": 4, "purity": 0.5, "ensemble": "bures"},
    "bures_chain_band": {"dim": 3, "purity": fp.Between(0.5, 0.7), "ensemble": "bures"},
}
LABELS = ["purity", "is_ppt"]
TOTAL, DONE, SEED = 5, 2, 11
# Each large route, of which a corner is kept.
LARGE = [(16, None), (17, None), (64, None), (256, None), (300, None), (300, 20), (300, 200)]


def interrupted(path, sampler, **options):
    """Leave a run as Ctrl-C in its second batch would."""
    states = fp.Sampler.states

    def stop_early(self, start, stop, out):
        if start:
            raise KeyboardInterrupt
        return states(self, start, stop, out=out)

    with (
        mock.patch.object(fp.Sampler, "states", stop_early),
        mock.patch.object(fp.Sampler, "_batch_size", lambda *_: DONE),
        contextlib.suppress(KeyboardInterrupt),
    ):
        fp.save(path, sampler, TOTAL, **options)


def large_corners():
    return {
        f"{dim} {rank} {real}": fp.random_states(dim, 0.5, 2, rank=rank, real=real, rng=SEED)[
            1, -3:, :3
        ]
        for dim, rank in LARGE
        for real in (False, True)
    }


def many_spectra():
    """The last of a few tiles, which a sampler that loses its place would get wrong."""
    laws = LAWS | LATER_LAWS
    return {name: fp.Sampler(**law, rng=SEED).spectra(0, 600)[::37] for name, law in laws.items()}


def _pin_containers(folder, samplers):
    for ending in ".npy", ".h5", ".mat":
        labels = [] if ending == ".npy" else LABELS
        for name in "flat", "uniform":
            fp.save(folder / f"whole_{name}{ending}", samplers[name], TOTAL, labels=labels)
            interrupted(folder / f"unfinished_{name}{ending}", samplers[name], labels=labels)
        fp.save(folder / f"whole_spectra{ending}", samplers["flat"], TOTAL, kind="spectra")
        for index in range(2):
            fp.save(folder / f"shard_{index}{ending}", samplers["flat"], TOTAL, shard=(index, 2))


def pin(folder):
    folder.mkdir(exist_ok=True)
    samplers = {name: fp.Sampler(**law, rng=SEED) for name, law in (LAWS | LATER_LAWS).items()}
    for name, sampler in samplers.items():
        fp.save(folder / f"{name}.npy", sampler, TOTAL)
    _pin_containers(folder, samplers)
    interrupted(folder / "unfinished_chain.npy", samplers["chain"])
    objects = {
        "samplers": samplers,
        "between": fp.Between(0.5, 0.7),
        "induced": fp.Induced(5),
        "estimate": fp.estimate(fp.measures.entropy, samplers["flat"], 100),
        "uniform": fp.Uniform(0.25, 1),
        "sweep": fp.sweep(LABELS, (2, 2), [0.4, 0.6], 100, bins=[0, 0.5, 1], rng=SEED),
    }
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects))
    children = {name: sampler.spawn(1)[0][0] for name, sampler in samplers.items()}
    np.savez(folder / "children.npz", **children)
    np.savez(folder / "large_corners.npz", **large_corners())
    np.savez(folder / "many_spectra.npz", **many_spectra())
    for name, values in {
        "recipes": {name: sampler.recipe for name, sampler in samplers.items()},
        "names": interface.names(),
        "flags": interface.flags(),
    }.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in values.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    pin(Path(sys.argv[1]))
