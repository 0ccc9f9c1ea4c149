"""Each job beside its peer in one run, and the speed-up that is its target."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import fastpurity as fp

from . import jobs, peers
from .timing import Job, affordable, seconds_each


class Comparison(NamedTuple):
    job: str
    ours: Callable[[], Job]
    peer: str
    theirs: Callable[[], Job]
    target: float | None

    def seconds(self) -> list[float]:
        """Per item: ours, then the peer's."""
        return seconds_each(self.ours(), self.theirs())


def _by_dimension(
    job: str, ours: Callable[..., Job], peer: str, theirs: Callable[..., Job], targets: dict
) -> list[Comparison]:
    return [
        Comparison(f"{job}, N = {n}", partial(ours, n), peer, partial(theirs, n), targets[n])
        for n in affordable(list(targets))
    ]


def _measure(name: str, peer: str, theirs: Callable[[], Job], target: float) -> Comparison:
    return Comparison(f"`{name}`", partial(jobs.measure, name), peer, theirs, target)


def _distribution(method: str) -> list[Comparison]:
    ours, peer = partial(jobs.distribution, method=method), f"SciPy `beta.{method}`"
    return _by_dimension(
        f"`{method}`", ours, peer, lambda _: peers.scipy_beta(method), {4: 1, 256: 1}
    )


_QUTIP = "QuTiP `rand_dm` loop", peers.qutip_loop
_ONE_THREAD = "Our batch on one thread", partial(jobs.states, workers=1)
_EIGVALSH = "NumPy `eigvalsh`", peers.numpy_eigvalsh

STATE_TARGETS = {2: None, 4: 50, 8: 25, 16: 22, 64: 12, 256: 6, 1024: 2}
STATES = _by_dimension("States", jobs.states, "NumPy QR", peers.numpy_states, STATE_TARGETS)
OTHERS = [
    *_by_dimension(
        "States", jobs.states, "`np.empty(...).fill(1)`", peers.fill, {4: 1 / 1.5, 8: 1 / 1.8}
    ),
    *_by_dimension("States", jobs.states, *_ONE_THREAD, {16: 1.8}),
    *_by_dimension(
        "States in a band",
        partial(jobs.states, purity=fp.Between(0.9, 0.99)),
        "Ours at a fixed purity",
        jobs.states,
        {8: 1 / 1.5},
    ),
    *_by_dimension(
        "Unitaries", jobs.unitaries, "SciPy `unitary_group`", peers.scipy_unitaries, {4: 25, 16: 12}
    ),
    *_by_dimension(
        "Spectra",
        jobs.spectra,
        "NumPy `dirichlet`, `sort`",
        peers.numpy_spectra,
        dict.fromkeys([4, 16, 64, 256], 1),
    ),
    *_by_dimension(
        "Hilbert-Schmidt",
        partial(jobs.states, purity=None, ensemble="hs"),
        "NumPy `G @ G†`",
        peers.numpy_hilbert_schmidt,
        {4: 8, 16: 8},
    ),
    Comparison(
        "Hilbert-Schmidt at purity 0.5, N = 4",
        partial(jobs.states, 4, 0.5, ensemble="hs"),
        *_QUTIP,
        20,
    ),
    Comparison("One state a call, N = 4", jobs.one_state_a_call, *_QUTIP, 2),
    Comparison("Iterating a `Sampler`, N = 4", jobs.iteration, *_QUTIP, 50),
    Comparison(
        "Iterating a `Sampler`, N = 4",
        jobs.iteration,
        "Qiskit `random_density_matrix` loop",
        peers.qiskit_loop,
        None,
    ),
    *_by_dimension(
        "`fill_states` in blocks of 64", lambda _: jobs.blocks_of_64(), *_ONE_THREAD, {4: 1 / 1.5}
    ),
    Comparison(
        "A new process to 1000 states",
        partial(jobs.new_process, jobs.FIRST_STATES),
        "A new process to one of QuTiP's",
        partial(jobs.new_process, "import qutip; qutip.rand_dm(4)"),
        1,
    ),
    *_distribution("cdf"),
    *_distribution("ppf"),
    _measure("negativity", *_EIGVALSH, 8),
    _measure("entropy", *_EIGVALSH, 8),
    _measure("concurrence", "NumPy `eigvals`", peers.numpy_wootters, 10),
    _measure("discord", "SciPy `minimize` loop", peers.scipy_discord, 100),
    Comparison(
        "`negativity`, validated",
        partial(jobs.measure, "negativity", check=True),
        "Ours with `check=False`",
        partial(jobs.measure, "negativity"),
        1 / 2,
    ),
]
_BY_NAME = {f"{each.job} / {each.peer}".replace("`", ""): each for each in STATES + OTHERS}


def track_time_ratio(name: str) -> float:
    """Our time over the peer's, since asv takes a rise for a regression."""
    ours, theirs = _BY_NAME[name].seconds()
    return ours / theirs


track_time_ratio.params = list(_BY_NAME)
track_time_ratio.param_names = ["comparison"]
track_time_ratio.unit = "ratio"
