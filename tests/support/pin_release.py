"""Store what the installed release writes and offers: `python pin_release.py FOLDER`.

Run it once for each release, with that release installed. test_releases.py reads the folders.
"""

import contextlib
import json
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
# What 0.3.0 added.
SEPARABLE_LAWS = {
    "separable": {"dim": (2, 3), "purity": 0.7, "ensemble": "separable"},
    "free_separable": {"dim": (2, 2, 2), "ensemble": fp.Separable(11), "real": True},
    "uniform_separable": {"dim": (3, 3), "purity": fp.Uniform(0.2, 1), "ensemble": "separable"},
}
LABELS, WHERE = ["purity", "is_ppt"], ["not is_ppt", "entropy > 0.5"]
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
        mock.patch("fastpurity._engine.core.Core.streamed_batch", lambda *_: DONE),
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


def other_draws():
    """What is drawn without a sampler's range of states."""
    points, sampler = np.linspace(0.05, 0.95, 14), fp.Sampler(**LATER_LAWS["uniform"], rng=SEED)
    return {
        "channels": fp.random_channels(2, 3, rng=SEED),
        "channels of low rank": fp.random_channels((2, 3), 2, kraus_rank=2, rng=SEED),
        "large channel": fp.random_channels(12, rng=SEED)[-1, -3:],
        "kets": fp.random_kets(5, 3, rng=SEED),
        "unitaries": fp.random_unitaries(5, 3, rng=SEED),
        "isospectral": fp.random_isospectral([0.6, 0.3, 0.1], 3, rng=SEED),
        "from uniforms": fp.from_uniforms(4, 0.7, points),
        "selection": fp.select(WHERE, sampler, 50, start=7),
        "scattered": sampler[[10**12, 3, 3]],
    }


def corner(rho):
    return rho[:, 0, 0].real


def is_heavy(rho):
    return corner(rho) > 0.3


# What 0.4.0 added: labels that need format 4 of the record.
NAMED_LABELS = {"renyi3": "renyi_entropy(order=3)", "pauli": "pauli_vector", "corner": corner}


def _statistics(found):
    return [found.mean, found.stderr, found.min, found.max, found.count, *found.interval()]


def tool_results():
    """Seeded results of the Monte Carlo tools. Their last bits may change between releases."""
    sampler = fp.Sampler((2, 2), 0.7, rng=SEED)
    plain = fp.estimate("entropy", fp.Sampler(**LAWS["flat"], rng=SEED), 100)
    table = fp.sweep(LABELS, (2, 2), [0.4, 0.6], 100, bins=[0, 0.5, 1], rng=SEED)
    where = fp.estimate("negativity", sampler, 1000, where=WHERE, bins=[0, 0.1, 0.5])
    rare = fp.rare_share(corner, sampler, at_least=0.78, error=0.3)
    return {
        "estimate": [*_statistics(plain), plain.argmin, plain.argmax],
        "sweep": [_statistics(table[name]) for name in LABELS],
        "sweep histograms": [table[name].histogram for name in LABELS],
        "sobol": _statistics(fp.estimate("negativity", sampler, 2**12, method="sobol")),
        "sobol of a function": _statistics(fp.estimate(corner, sampler, 2**12, method="sobol")),
        "where": [*_statistics(where), *_statistics(where.share), *where.histogram],
        "extreme": fp.maximize("chsh", (2, 2), 0.7, starts=4, rng=SEED).value,
        "rare": [rare.share, *rare.interval()],
        "counted": _statistics(fp.rare_share(corner, sampler, at_least=0.4).counted),
    }


def _pin_selections(folder, sampler):
    for ending in ".npy", ".h5", ".mat":
        options = {"where": WHERE, "labels": [] if ending == ".npy" else LABELS}
        fp.save(folder / f"whole_selection{ending}", sampler, TOTAL, **options)
        limit = int(fp.select(WHERE, sampler, DONE)[-1]) + 1
        with contextlib.suppress(RuntimeError):
            path = folder / f"unfinished_selection{ending}"
            fp.save(path, sampler, TOTAL, limit=limit, **options)
    fp.save(folder / "whole_function.h5", sampler, TOTAL, where=is_heavy)
    with contextlib.suppress(RuntimeError):
        limit = int(fp.select(is_heavy, sampler, DONE)[-1]) + 1
        fp.save(folder / "unfinished_function.h5", sampler, TOTAL, where=is_heavy, limit=limit)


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
    laws = LAWS | LATER_LAWS | SEPARABLE_LAWS
    samplers = {name: fp.Sampler(**law, rng=SEED) for name, law in laws.items()}
    for name, sampler in samplers.items():
        fp.save(folder / f"{name}.npy", sampler, TOTAL)
    _pin_containers(folder, samplers)
    _pin_selections(folder, samplers["uniform"])
    for ending in ".h5", ".mat":
        fp.save(folder / f"whole_named{ending}", samplers["uniform"], TOTAL, labels=NAMED_LABELS)
        interrupted(folder / f"unfinished_named{ending}", samplers["uniform"], labels=NAMED_LABELS)
    for name in "chain", "separable":
        interrupted(folder / f"unfinished_{name}.npy", samplers[name])
    for lock in folder.glob("*.lock"):
        lock.unlink()
    children = {name: sampler.spawn(1)[0][0] for name, sampler in samplers.items()}
    np.savez(folder / "children.npz", **children)
    np.savez(folder / "large_corners.npz", **large_corners())
    np.savez(folder / "many_spectra.npz", **many_spectra())
    np.savez(folder / "other_draws.npz", **other_draws())
    np.savez(folder / "tool_results.npz", **tool_results())
    for name, values in {
        "recipes": {name: sampler.recipe for name, sampler in samplers.items()},
        "names": interface.names(),
        "flags": interface.flags(),
    }.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in values.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    pin(Path(sys.argv[1]))
