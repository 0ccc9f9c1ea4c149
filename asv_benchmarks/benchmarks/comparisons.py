"""Each job beside its peers, in paired rounds."""

import importlib.util
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from . import algebra, answers, jobs, peers, studies
from .timing import QUICK, Job, Pairing, affordable, paired_with_each

HAS_TORCH = importlib.util.find_spec("torch") is not None


class Comparison(NamedTuple):
    job: str
    ours: Callable[[], Job]
    peers: dict[str, Callable[[], Job]]

    def pairings(self) -> dict[str, Pairing]:
        timers = (make().seconds_each for make in (self.ours, *self.peers.values()))
        return dict(zip(self.peers, paired_with_each(*timers), strict=True))


def _by_dimension(
    job: str, ours: Callable[..., Job], theirs: dict[str, Callable[..., Job]], *dims: int
) -> list[Comparison]:
    installed = {peer: make for peer, make in theirs.items() if HAS_TORCH or peer != "PyTorch"}
    return [
        Comparison(
            job.format(n), partial(ours, n), {p: partial(make, n) for p, make in installed.items()}
        )
        for n in affordable(list(dims))
    ]


# In these groups, every peer does the same job as ours, so a ratio of times is a speed-up.
DIMS = 2, 4, 8, 16, 64, 256, 1024
STATES = _by_dimension(
    "States, N = {}",
    jobs.states,
    {"NumPy": peers.numpy_states, "PyTorch": peers.torch_states},
    *DIMS,
)
ITERATION = Comparison(
    "A Python loop over a Hilbert-Schmidt `Sampler`, N = 4",
    jobs.iteration,
    {"QuTiP": peers.qutip_loop},
)
STUDIES = [
    Comparison(
        "The PPT probability of Hilbert-Schmidt states, per state",
        partial(jobs.study, "is_ppt", (2, 2), 4e6, None, ensemble="hs"),
        {"NumPy": studies.numpy_ppt_probability, "QuTiP": studies.qutip_ppt_probability},
    ),
    Comparison(
        "The mean negativity at purity 0.7, from 2¹⁸ Sobol points",
        partial(answers.mean_to_one_error, "sobol"),
        {"plain Monte Carlo to the same error": partial(answers.mean_to_one_error, "random")},
    ),
    Comparison(
        "The maximum concurrence at purity 0.6, from 16 starting points",
        answers.search,
        {"SciPy's SLSQP": answers.scipy_search},
    ),
]
MEASURES = [
    *(
        Comparison(
            f"`{name}`", partial(jobs.measure, name), {"NumPy": partial(peers.numpy_measure, name)}
        )
        for name in peers.NUMPY_MEASURES
    ),
    Comparison(
        "`negativity`, one state per call",
        partial(jobs.one_measure_a_call, "negativity"),
        {"NumPy": peers.numpy_negativity_a_call, "QuTiP": peers.qutip_negativity_a_call},
    ),
]
ALGEBRA = [
    comparison
    for name in ("eigvalsh", "eigh", "svdvals")
    for comparison in _by_dimension(
        f"`{name}`, N = {{}}",
        partial(algebra.ours, name),
        {"NumPy": partial(algebra.by_numpy, name), "PyTorch": partial(algebra.by_torch, name)},
        4,
        16,
    )
]

# These pair two different jobs. asv follows their ratios, which are costs and not speed-ups.
_FLAT = {"flat states": jobs.states}
_RELATIVE_COSTS = [
    *_by_dimension(
        "Hilbert-Schmidt at purity 0.5, N = {}",
        partial(jobs.states, purity=0.5, ensemble="hs"),
        _FLAT,
        4,
        6,
        64,
    ),
    *(
        Comparison(
            f"Separable states, {' × '.join(map(str, dims))}",
            partial(jobs.states, dims, 0.6, ensemble="separable"),
            {"flat states": partial(jobs.states, dims, 0.6)},
        )
        for dims in [(2, 2), (3, 3), (2, 2, 2, 2)]
    ),
    *_by_dimension("from_uniforms, N = {}", jobs.from_uniforms, _FLAT, 4, 16),
    Comparison(
        "Selecting PPT states",
        answers.selection,
        {"counting them": answers.counting_what_is_selected},
    ),
    Comparison(
        "A negativity study in a user's @njit",
        algebra.own_negativity_study,
        {"estimate": partial(jobs.study, "negativity", (2, 2), 2**20, workers=1)},
    ),
    Comparison(
        "A new process, to 1000 states",
        partial(jobs.new_process, jobs.FIRST_STATES),
        {"to one of QuTiP's": partial(jobs.new_process, "import qutip; qutip.rand_dm(4)")},
    ),
]
_BY_NAME = {
    f"{each.job} / {peer}".replace("`", ""): each._replace(peers={peer: theirs})
    for each in [*STATES, ITERATION, *STUDIES, *MEASURES, *ALGEBRA, *_RELATIVE_COSTS]
    for peer, theirs in each.peers.items()
}


def track_time_ratio(name: str) -> float:
    """Our time over the peer's, since asv takes a rise for a regression."""
    chosen = _BY_NAME.values() if QUICK else [_BY_NAME[name]]
    return max(1 / found.speed_up for each in chosen for found in each.pairings().values())


# asv starts a process for each parameter, which would be most of a quick run.
track_time_ratio.params = ["all"] if QUICK else list(_BY_NAME)
track_time_ratio.timeout = 600
track_time_ratio.param_names = ["comparison"]
track_time_ratio.unit = "ratio"
