"""Each job beside its peer, in paired rounds."""

import importlib.util
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from . import algebra, answers, jobs, peers, studies
from .timing import QUICK, Job, Pairing, affordable, paired


class Comparison(NamedTuple):
    job: str
    ours: Callable[[], Job]
    peer: str
    theirs: Callable[[], Job]

    def pairing(self) -> Pairing:
        return paired(self.ours().seconds_each, self.theirs().seconds_each)


def _by_dimension(
    job: str, ours: Callable[..., Job], peer: str, theirs: Callable[..., Job], *dims: int
) -> list[Comparison]:
    return [
        Comparison(f"{job}, N = {n}", partial(ours, n), peer, partial(theirs, n))
        for n in affordable(list(dims))
    ]


def _measure(name: str, peer: str, theirs: Callable[[], Job]) -> Comparison:
    return Comparison(f"`{name}`", partial(jobs.measure, name), peer, theirs)


def _distribution(method: str) -> list[Comparison]:
    ours, peer = partial(jobs.distribution, method=method), f"SciPy `beta.{method}`"
    return _by_dimension(f"`{method}`", ours, peer, lambda _: peers.scipy_beta(method), 256)


_QUTIP = "QuTiP `rand_dm` loop", peers.qutip_loop
_EIGVALSH = "NumPy `eigvalsh`", peers.numpy_eigvalsh
_FLAT = "Ours, flat at a fixed purity", jobs.states
_PPT = (
    "PPT share of Hilbert-Schmidt states",
    partial(jobs.study, "is_ppt", (2, 2), 4e6, None, ensemble="hs"),
)
_STUDY = partial(jobs.study, "negativity", (2, 2), 4e6)

DIMS = 2, 4, 8, 16, 64, 256, 1024
STATES = _by_dimension("States", jobs.states, "NumPy QR", peers.numpy_states, *DIMS)
TORCH = _by_dimension("States", jobs.states, "PyTorch QR", peers.torch_states, *DIMS)
if importlib.util.find_spec("torch") is None:
    TORCH = []

STUDIES = [
    Comparison(*_PPT, "Batched NumPy", studies.numpy_ppt_share),
    Comparison(*_PPT, "QuTiP loop", studies.qutip_ppt_share),
    Comparison("Mean negativity", _STUDY, "Ours on one thread", partial(_STUDY, workers=1)),
]
_CONCURRENCE = "The greatest concurrence at purity 0.6", answers.search
ANSWERS = [
    Comparison(
        "Selecting the PPT states among 4 million",
        answers.selection,
        "Counting them",
        answers.counting_what_is_selected,
    ),
    Comparison(
        "The mean negativity at purity 0.7, from 2²⁰ Sobol points",
        partial(answers.mean_to_one_error, "sobol"),
        "Random states, to the same error",
        partial(answers.mean_to_one_error, "random"),
    ),
    Comparison(
        *_CONCURRENCE,
        "Its mean over 5 million states",
        lambda: answers.whole(jobs.study("concurrence", (2, 2), 5e6)),
    ),
    Comparison(*_CONCURRENCE, "SciPy's SLSQP, one state at a time", answers.scipy_search),
    Comparison(
        "The PPT share of 3 × 3 at purity 0.6, to 10%",
        answers.rare_ppt_share,
        "Counting over 20 million states, which finds none",
        lambda: answers.whole(jobs.study("is_ppt", (3, 3), 2e7)),
    ),
]
ALGEBRA = [
    comparison
    for name in ("eigvalsh", "eigh", "svdvals")
    for peer, theirs in [
        ("NumPy", algebra.by_numpy),
        *[("PyTorch", algebra.by_torch)] * bool(TORCH),
    ]
    for comparison in _by_dimension(
        f"`{name}`", partial(algebra.ours, name), peer, partial(theirs, name), 4, 16
    )
]
ALGEBRA.append(
    Comparison(
        "A negativity study in a user's `@njit`",
        algebra.own_negativity_study,
        '`estimate("negativity")`',
        partial(jobs.study, "negativity", (2, 2), 2**20, workers=1),
    )
)
SAMPLING = [
    *_by_dimension("States", jobs.states, "`np.empty(...).fill(1)`", peers.fill, 4),
    *_by_dimension("Unitaries", jobs.unitaries, "SciPy `unitary_group`", peers.scipy_unitaries, 4),
    *_by_dimension("Spectra", jobs.spectra, "NumPy `dirichlet`, `sort`", peers.numpy_spectra, 4),
    *_by_dimension(
        "Hilbert-Schmidt",
        partial(jobs.states, purity=None, ensemble="hs"),
        "NumPy `G @ G†`",
        peers.numpy_hilbert_schmidt,
        4,
        16,
    ),
    *_by_dimension(
        "Hilbert-Schmidt at purity 0.5",
        partial(jobs.states, purity=0.5, ensemble="hs"),
        *_FLAT,
        4,
        6,
        64,
    ),
    *(
        Comparison(
            f"Separable states, {' × '.join(map(str, dims))}",
            partial(answers.separable_states, dims),
            _FLAT[0],
            partial(answers.separable_states, dims, "flat"),
        )
        for dims in [(2, 2), (3, 3), (2, 2, 2, 2)]
    ),
    *_by_dimension("`from_uniforms`", jobs.from_uniforms, *_FLAT, 4, 16),
    Comparison(
        "Bures at purity 0.5, N = 4",
        jobs.bures_states,
        "Qiskit's free Bures loop",
        peers.qiskit_bures_loop,
    ),
    Comparison("Iterating a `Sampler`, N = 4", jobs.iteration, *_QUTIP),
    *_distribution("cdf"),
    *_distribution("ppf"),
]
MEASURES = [
    _measure("negativity", *_EIGVALSH),
    _measure("is_ppt", *_EIGVALSH),
    _measure("entropy", *_EIGVALSH),
    _measure("concurrence", "NumPy `eigvals`", peers.numpy_wootters),
    _measure("fidelity", "NumPy `cholesky`, `eigvalsh`", peers.numpy_fidelity),
    _measure("relative_entropy", "NumPy `eigh`, `eigvalsh`", peers.numpy_relative_entropy),
    _measure("discord", "SciPy `minimize` loop", peers.scipy_discord),
    Comparison(
        "`negativity`, validated", partial(jobs.measure, "negativity", check=True), *_EIGVALSH
    ),
]
SINGLE_CALLS = [
    *(
        Comparison(
            f"`{name}`",
            partial(jobs.one_measure_a_call, name),
            "NumPy `eigvalsh`",
            peers.one_eigvalsh_a_call,
        )
        for name in ("negativity", "mutual_information")
    ),
    Comparison(
        "A new process, to 1000 states",
        partial(jobs.new_process, jobs.FIRST_STATES),
        "A new process, to one of QuTiP's",
        partial(jobs.new_process, "import qutip; qutip.rand_dm(4)"),
    ),
]
_BY_NAME = {
    f"{each.job}{suffix} / {each.peer}".replace("`", ""): each
    for group, suffix in [
        (STATES + TORCH + STUDIES + ANSWERS + ALGEBRA + SAMPLING + MEASURES, ""),
        (SINGLE_CALLS, ", one call"),
    ]
    for each in group
}


def track_time_ratio(name: str) -> float:
    """Our time over the peer's, since asv takes a rise for a regression."""
    chosen = _BY_NAME.values() if QUICK else [_BY_NAME[name]]
    return max(1 / each.pairing().speed_up for each in chosen)


# asv starts a process for each parameter, which would be most of a quick run.
track_time_ratio.params = ["all"] if QUICK else list(_BY_NAME)
track_time_ratio.timeout = 600
track_time_ratio.param_names = ["comparison"]
track_time_ratio.unit = "ratio"
