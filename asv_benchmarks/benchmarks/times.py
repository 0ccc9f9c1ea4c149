"""Plain times of the jobs, to follow from commit to commit."""

from functools import partial

from . import answers, files, jobs
from .timing import affordable

_JOBS = {
    **{
        f"states {n}": partial(jobs.states, n)
        for n in affordable([2, 4, 8, 16, 64, 256, 300, 1024])
    },
    **{f"states {n}, purity 1": partial(jobs.states, n, 1.0) for n in (64, 1024)},
    "states 4, real": partial(jobs.states, 4, real=True),
    "states 4, complex64": partial(jobs.states, 4, dtype="complex64"),
    "states 4, Hilbert-Schmidt": partial(jobs.states, 4, None, ensemble="hs"),
    "states 4, Bures": partial(jobs.states, 4, None, ensemble="bures"),
    "states 4, Bures at a purity": jobs.bures_states_at_a_purity,
    **{f"chain {n}": partial(jobs.chain_spectra, n, 2.4 / n) for n in (8, 32, 64)},
    **{f"spike chain {n}": partial(jobs.chain_spectra, n, 0.5) for n in (8, 32)},
    "spectra 6, Hilbert-Schmidt by rejection": partial(jobs.chain_spectra, 6, 0.5),
    "blocks of 64": jobs.blocks_of_64,
    "save to HDF5": partial(files.save, ".h5"),
    "estimate": partial(jobs.study, "negativity", (2, 2), 1e6),
    "rare event": answers.rare_ppt_probability,
    "spectra 16": partial(jobs.spectra, 16),
    "unitaries 16": partial(jobs.unitaries, 16),
    "unitaries 16, Hurwitz": partial(jobs.unitaries, 16, "hurwitz"),
    "one state a call": jobs.one_state_a_call,
    **{
        f"one state a call, N = {n}": partial(jobs.one_state_a_call, n)
        for n in affordable([64, 128, 256])
    },
    "cdf": partial(jobs.purity_cdf, 4),
    **{
        name: partial(jobs.measure, name, check=False)
        for name in ("negativity", "concurrence", "discord")
    },
}


class Jobs:
    params = (list(_JOBS),)
    param_names = ("job",)
    rounds, repeat = 1, 7

    def setup(self, name: str) -> None:
        self.job = _JOBS[name]()
        self.job.call()

    def time_call(self, name: str) -> None:
        self.job.call()
