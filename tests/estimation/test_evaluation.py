"""`estimate` with our measures, pairs, histograms and intervals, on threads and on a cluster."""

import dataclasses
import functools
import os
import threading
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import fastpurity as fp
from checks import SIGMAS, assert_close, wait_until
from fastpurity import measures
from fastpurity._parallel import sizes
from fastpurity.measures import catalogue
from hosts import distributed, kill, local_cluster

pytestmark = pytest.mark.filterwarnings("ignore:the bins of")

SAMPLER, TOTAL = fp.Sampler((2, 3), 0.3, rng=1), 70_001
EDGES = np.linspace(0, 0.1, 11)


def assert_same_bits(first, second):
    for a, b in zip(first.values(), second.values(), strict=True):
        assert all(map(np.array_equal, dataclasses.astuple(a), dataclasses.astuple(b)))


def assert_summarises(found, values, start=0):
    assert_close(found.mean, values.mean(axis=0), 1e-12)
    assert_close(
        [found.min, found.max], [values.min(axis=0) * 1.0, values.max(axis=0) * 1.0], 1e-12
    )
    assert_close(found.stderr, stats.sem(values.astype(float)), 1e-12)
    assert_close(
        np.take_along_axis(values, np.array([found.argmax - start]), 0)[0], found.max, 1e-12
    )


@pytest.mark.parametrize(
    "law", [{"purity": 0.45}, {"ensemble": "hs"}, {"real": True, "dtype": "f4"}]
)
@pytest.mark.parametrize("name", [*catalogue.number_names(), "pauli_vector", "gell_mann_vector"])
def test_each_measure_gives_what_it_gives_by_itself(name, law):
    sampler, measure = fp.Sampler((2, 2), **law, rng=1), getattr(measures, name)
    if name == "renyi_entropy":
        measure = functools.partial(measure, order=0.5, base=3)
    if "dtype" in law and catalogue.MEASURES[name].spectral:  # Spectra are not rounded.
        sampler = fp.Sampler((2, 2), real=True, rng=1)
    found = fp.estimate(measure if name == "renyi_entropy" else name, sampler, 1001, start=10**12)
    assert_summarises(found, measure(sampler.states(10**12, 10**12 + 1001)), 10**12)


def test_our_measures_take_the_samplers_dims():
    sampler = fp.Sampler((2, 8), 0.5, rng=1)
    for function in (
        "negativity",
        measures.negativity,
        functools.partial(measures.negativity, subsystem=1),
    ):
        found = fp.estimate(function, sampler, 2000)
        assert abs(found.mean - 0.297) < SIGMAS * found.stderr + 5e-4
    with pytest.raises(ValueError, match="contradicts"):
        fp.estimate(functools.partial(measures.negativity, dims=(4, 4)), sampler, 2000)
    reduced = functools.partial(measures.partial_trace, keep=0)
    assert fp.estimate(reduced, fp.Sampler((2, 8), real=True), 9).mean.shape == (2, 2)


def test_a_dict_shares_one_draw_that_no_function_can_spoil():
    def spoil(rho):
        rho[:] = 0
        return rho[:, 0, 0].real

    found = fp.estimate({"spoil": spoil, "n": "negativity", "s": measures.entropy}, SAMPLER, TOTAL)
    assert_summarises(found["n"], measures.negativity(SAMPLER[:TOTAL], (2, 3)))
    assert_summarises(found["s"], measures.entropy(SAMPLER[:TOTAL]))
    assert list(fp.estimate(["purity", measures.is_ppt], SAMPLER, 9)) == ["purity", "is_ppt"]


def test_pairs_and_a_fixed_state():
    a, b = SAMPLER.spawn(2)
    assert_summarises(fp.estimate("fidelity", (a, b), 5000), measures.fidelity(a[:5000], b[:5000]))
    found = fp.estimate(lambda x, y: (x[:, 0, 0] * y[:, 0, 0]).real, (a, fp.Sampler(2, rng=5)), 99)
    assert_summarises(found, (a[:99][:, 0, 0] * fp.Sampler(2, rng=5)[:99][:, 0, 0]).real)
    to, of = (
        functools.partial(measures.relative_entropy, sigma=b[0]),
        functools.partial(measures.relative_entropy, b[0]),
    )
    for function in to, of:
        assert_summarises(fp.estimate(function, a, 500), function(a[:500]))


def test_histograms_follow_numpy():
    def steps(rho):
        return np.column_stack(
            [np.round(rho[:, 0, 0].real, 1), np.where(rho[:, 1, 1].real > 0.2, np.nan, np.inf)]
        )

    edges, values = [-np.inf, 0.1, 0.1, 0.2, 0.3], steps(SAMPLER[:TOTAL])
    functions = {"a": steps, "b": "negativity", "c": "is_ppt"}
    with pytest.warns(UserWarning, match="the bins of [ab] miss"):
        found = fp.estimate(functions, SAMPLER, TOTAL, bins={"a": edges, "b": EDGES})
    assert np.array_equal(found["a"].histogram, [np.histogram(v, edges)[0] for v in values.T])
    expected = np.histogram(measures.negativity(SAMPLER[:TOTAL], (2, 3)), EDGES)[0]
    assert np.array_equal(found["b"].histogram, expected)
    assert found["c"].histogram is None


@pytest.mark.filterwarnings("error")
def test_a_value_that_leaves_the_bins_by_rounding_is_counted():
    edges = np.linspace(0, np.log2(9), 5)
    for purity, expected in (1 / 9, [0, 0, 0, 1000]), (1, [1000, 0, 0, 0]):
        found = fp.estimate("entropy", fp.Sampler(9, purity), 1000, bins=edges)
        assert found.histogram.tolist() == expected
    pure = fp.Sampler(4, 1, dtype="complex64")
    assert fp.estimate(lambda rho: measures.purity(rho), pure, 999, bins=[0, 1]).histogram == 999


@pytest.mark.parametrize("workers", [None, 2])
def test_a_state_within_a_function_has_its_samplers_dims(workers):
    def values(function, *dims):
        samplers = [fp.Sampler(each, 0.5, rng=seed) for seed, each in enumerate(dims)]
        return fp.evaluate(function, samplers, 99, workers=workers)

    def reordered(rho):
        return measures.negativity(
            rho.reshape(-1, 2, 8, 2, 8).transpose(0, 2, 1, 4, 3).reshape(rho.shape), (8, 2)
        )

    expected = values("negativity", (2, 8))
    for function in (
        lambda r: measures.negativity(r),
        lambda r: measures.negativity(measures.apply_channel(r, [np.eye(8)], subsystem=1)),
        reordered,
    ):
        assert_close(values(function, (2, 8)), expected)
    assert_close(values(lambda r, s: measures.negativity(r), (2, 8), (2, 3)), expected)
    factors = values(lambda r: [fp.certify(np.eye(12) / 12).factors[0].shape[1]] * len(r), (2, 6))
    assert (factors == 2).all()
    for dims in [16], [(2, 8), (4, 4)], [(2, 8), 16]:
        with pytest.raises(ValueError, match="dims must be given"):
            values(lambda *r: measures.negativity(r[0]), *dims)
    with pytest.raises(ValueError, match="needs a bipartition"):
        values(lambda r: measures.negativity(r), (2, 2, 2, 2))


@pytest.mark.parametrize("purity", [0.2, 0.3, 1])
@pytest.mark.parametrize("confidence", [0.5, 0.95])
def test_intervals_are_scipys(purity, confidence):
    found = fp.estimate(["is_ppt", "entropy"], fp.Sampler((2, 3), purity, rng=1), 300)
    share, entropy = found.values()
    expected = stats.binomtest(round(share.mean * 300), 300).proportion_ci(confidence, "wilson")
    low, high = share.interval(confidence)
    assert_close((low, high), expected, 1e-14)
    assert 0 <= low <= share.mean <= high <= 1
    assert low < high
    if purity < 1:
        assert_close(
            entropy.interval(confidence),
            stats.t.interval(confidence, 299, entropy.mean, entropy.stderr),
        )


def test_a_users_function_sees_every_state_in_order_on_this_thread_and_may_keep_it():
    kept, threads = [], set()

    def keep(rho):
        kept.append(rho)
        threads.add(threading.current_thread())
        return rho[:, 0, 0].real

    fp.estimate(keep, SAMPLER, TOTAL)
    assert threads == {threading.current_thread()}
    assert np.array_equal(np.concatenate(kept), SAMPLER[:TOTAL])
    kept.clear()
    fp.estimate(keep, SAMPLER, TOTAL, workers=2)
    assert len(np.unique(np.concatenate(kept)[:, 0, 0])) == TOTAL


STUDIES = [
    (["negativity", "is_ppt"], SAMPLER, 400_001),
    (["entropy"], SAMPLER, 1_000_003),
    ({"own": lambda rho: rho[:, 0].real}, SAMPLER, 200_001),
    (["trace_distance"], SAMPLER.spawn(2), 100_001),
    (["negativity", lambda rho: np.linalg.eigvalsh(rho)[:, -1]], fp.Sampler((2, 130), rng=1), 9),
]


@pytest.mark.parametrize("study", STUDIES)
def test_the_same_bits_for_any_workers_and_any_size_of_task(study, monkeypatch):
    expected = fp.estimate(*study, start=5, bins=EDGES)
    for workers, seconds in (1, 1), (2, 1e-9), (2, 0.01), (7, 1000):
        monkeypatch.setattr(sizes, "THREAD_TASK_SECONDS", (seconds, seconds))
        assert_same_bits(fp.estimate(*study, start=5, bins=EDGES, workers=workers), expected)


@pytest.mark.parametrize("error", [ZeroDivisionError, StopIteration, KeyboardInterrupt])
@pytest.mark.parametrize("workers", [None, 2])
def test_an_exception_reaches_the_caller_and_stops_the_other_threads(error, workers):
    calls = []

    def fail_once(rho):
        calls.append(None)
        if len(calls) == 3:
            raise error("mine")
        return rho[:, 0, 0].real

    with pytest.raises(RuntimeError if error is StopIteration else error):
        fp.estimate(fail_once, SAMPLER, 1e12, workers=workers)
    assert len(calls) < 9
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("fastpurity")]


def test_memory_is_flat():
    def peak(total):
        tracemalloc.start()
        fp.estimate("entropy", SAMPLER, total, bins=EDGES)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(1e6)
    assert peak(2e7)[0] < peak(2e6)[0] + 2**21


@pytest.mark.slow
def test_on_a_cluster_that_loses_a_worker(tmp_path, run):
    def wait_for_the_kill(rho):
        (tmp_path / f"{os.getpid()}.pid").touch()
        wait_until((tmp_path / "killed").exists)
        return rho[:, 0].real

    def kill_one():
        wait_until(lambda: any(tmp_path.glob("*.pid")))
        kill(int(next(tmp_path.glob("*.pid")).stem))
        (tmp_path / "killed").touch()

    with local_cluster(tmp_path, 2, 1) as cluster, distributed.Client(cluster) as client:
        for study in STUDIES:
            expected = fp.estimate(*study, start=5, bins=EDGES)
            assert_same_bits(fp.estimate(*study, start=5, bins=EDGES, client=client), expected)
        assert_same_bits(
            fp.estimate(*STUDIES[0], client=client, workers=2), fp.estimate(*STUDIES[0])
        )
        curve = ["negativity"], (2, 2), [0.4, 0.8], 20_000
        assert_same_bits(fp.sweep(*curve, rng=1, client=client), fp.sweep(*curve, rng=1))

        command = "sweep is_ppt --dim 2x2 --size 1e5 --points 3 --seed 1"
        assert run(f"{command} --scheduler {cluster.scheduler_address}") == run(command)

        def count_tasks_and_fail(rho):
            from distributed import Client

            with Client(address) as inner:
                raise LookupError(
                    inner.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
                )

        address = cluster.scheduler_address
        with pytest.raises(LookupError) as failure:
            fp.estimate(count_tasks_and_fail, SAMPLER, 1e12, client=client)
        assert 0 < failure.value.args[0] <= 200
        wait_until(lambda: not cluster.scheduler.tasks)

        killer = threading.Thread(target=kill_one)
        killer.start()
        found = fp.estimate({"own": wait_for_the_kill}, *STUDIES[2][1:], client=client)
        killer.join()
        assert_same_bits(found, fp.estimate(*STUDIES[2]))


def never(*_):
    raise AssertionError("work was done")


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        (never, {"bins": 10}, "edges"),
        (never, {"bins": [0]}, "edges"),
        (never, {"bins": [0, 2, 1]}, "increase"),
        (never, {"bins": [0, np.nan]}, "NaN"),
        (never, {"bins": {"other": EDGES}}, "'other'"),
        (never, {"start": -1}, "start"),
        (never, {"start": 2**62}, "start"),
        (never, {"client": "tcp://host"}, "client"),
        (never, {"sampler": (SAMPLER, fp.Sampler(6, 0.9, rng=1))}, "spawn"),
        ([never, "magic"], {}, "one of .*negativity.*'magic'"),
        ([never, never], {}, "different names"),
        ([], {}, "empty"),
        ([never, "fidelity"], {}, "a pair"),
        ([never, "concurrence"], {}, "two qubits"),
        ([never, "renyi_entropy"], {}, "order"),
        ("entropy", {"sampler": SAMPLER.spawn(2)}, "one sampler"),
        ("fidelity", {"sampler": (SAMPLER, fp.Sampler(4))}, "same dimensions"),
        ("fidelity", {"sampler": (SAMPLER, fp.Sampler((3, 2)))}, "same dimensions"),
        ("negativity", {"sampler": fp.Sampler(6)}, "dims must be given"),
        (functools.partial(measures.fidelity, sigma=np.eye(6)), {}, "sigma is not a state"),
        (lambda rho: (rho[:, 0, 0].real, rho[:, 1, 1].real), {}, "not a tuple.*column_stack"),
        (lambda rho: np.ma.masked_less(rho[:, 0, 0].real, 1), {}, "masked"),
    ],
)
def test_refusals(function, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        fp.estimate(function, **{"sampler": SAMPLER, "total": 100} | options)
