"""The runner: how it cuts tasks, on a pretended cluster, and what it does on a real one."""

import itertools
import threading
import time

import numpy as np
import pytest
from scipy import optimize

import fastpurity as fp
from checks import wait_until
from fastpurity._parallel.schedule import Outcome, scheduled
from fastpurity._parallel.work import MergeTree, UnitRange, Work
from hosts import distributed, local_cluster

SAMPLER = fp.Sampler((2, 2), 0.5, rng=1)


class Brackets(Work):
    """A result spells out the tree that merged it."""

    def __init__(self, cases, units):
        self.cases, self.units = cases, units

    def results(self, case, units, may_use_threads):
        return iter(units)

    def merge(self, earlier, later):
        return hash((earlier, later))


class Simulation:
    """A pool with a clock of its own. `threads_at` gives its size at each time."""

    task_seconds = 0.05, 0.3

    def __init__(self, work, unit_seconds, threads_at):
        self.work, self.unit_seconds, self.threads_at = work, unit_seconds, threads_at
        self.now, self.waiting, self.running, self.lengths = 0.0, [], [], []
        self.backlogs = []  # The seconds of work that wait, after each submission.

    @property
    def threads(self):
        return self.threads_at(self.now)

    def submit(self, tasks):
        self.waiting += tasks
        units = sum(len(each.units) for task in self.waiting for each in task)
        self.backlogs.append((self.now, units * self.unit_seconds))

    def finished(self):
        while self.waiting and len(self.running) < self.threads:
            task = self.waiting.pop(0)
            self.lengths.append(self.unit_seconds * sum(len(each.units) for each in task))
            self.running.append((self.now + self.lengths[-1], self.lengths[-1], task))
        self.now = min(self.now + 0.1, *(end for end, _, _ in self.running))
        done = [each for each in self.running if each[0] <= self.now]
        self.running = [each for each in self.running if each[0] > self.now]
        return [Outcome(task, list(map(self.root, task)), took, {}) for _, took, task in done]

    def root(self, each):
        tree = MergeTree(self.work.merge)
        for result in self.work.results(*each, False):
            tree.add(1, result)
        return tree.root()

    def close(self):
        pass


def simulated(cases, units, unit_seconds, threads_at, backlog_seconds=0):
    work = Brackets(cases, units)
    pool, ranges = (
        Simulation(work, unit_seconds, threads_at),
        [UnitRange(r, range(units)) for r in range(cases)],
    )
    trees = [MergeTree(work.merge) for _ in ranges]
    for each, result in scheduled(work, ranges, cases, pool, backlog_seconds):
        trees[each.case].add(len(each.units), result)
    assert [tree.root() for tree in trees] == list(map(pool.root, ranges))
    return pool


@pytest.mark.parametrize("backlog_seconds", [0, 40])
@pytest.mark.parametrize(("cases", "units"), [(1, 20_001), (16, 1250), (20_000, 1), (300, 67)])
def test_cases_share_the_threads_and_merge_in_one_order(cases, units, backlog_seconds):
    pool = simulated(cases, units, 0.01, lambda _: 16, backlog_seconds)
    assert sum(pool.lengths) / (16 * pool.now) > 0.95
    assert max(pool.lengths) <= 0.3 + 1e-9
    assert len(pool.lengths) < 1500


def test_it_follows_a_cluster_that_grows():
    pool = simulated(1, 100_000, 0.01, lambda now: 1 if now < 0.5 else 128)
    assert sum(pool.lengths) / (128 * (pool.now - 0.5)) > 0.9


def test_the_backlog_follows_the_work_done_up_to_its_limit():
    backlogs = simulated(1, 30_000, 0.01, lambda _: 2, backlog_seconds=40).backlogs
    assert all(seconds <= 8 * 2 * now + 1.5 for now, seconds in backlogs)
    assert all(78 < seconds < 81 for now, seconds in backlogs if 6 < now < 100)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("cluster"), 1, 4, processes=False) as made:
        yield made


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as made:
        yield made
    wait_until(lambda: not cluster.scheduler.tasks)
    plugins = *cluster.scheduler.worker_plugins, *cluster.scheduler.plugins
    assert not [name for name in plugins if "fastpurity" in name]


class Meeting:
    """Each call waits until that many run at once. It counts how often it is unpickled."""

    arrivals, present, met = itertools.count(), set(), threading.Event()

    def __init__(self, size):
        self.size = size
        Meeting.arrivals, Meeting.present, Meeting.met = itertools.count(), set(), threading.Event()

    def __setstate__(self, state):
        next(Meeting.arrivals)
        vars(self).update(state)

    def __call__(self, rho):
        self.present.add(threading.get_ident())
        if len(self.present) >= self.size:
            self.met.set()
        assert self.met.wait(60), "the tasks did not run side by side"
        return rho[:, 0, 0].real


def corner(rho):
    return rho[:, 0, 0].real


def test_a_sweep_of_single_states_fills_the_slots_and_sends_its_function_once(client):
    curve = (2, 2), np.linspace(0.3, 1, 40), 1
    found = fp.sweep(Meeting(4), *curve, rng=1, client=client)["value"]
    assert next(Meeting.arrivals) == 1
    assert np.array_equal(found.mean, fp.sweep(corner, *curve, rng=1)["corner"].mean)


def test_a_short_run_reaches_workers_that_join_late(cluster, client):
    threading.Timer(0.5, cluster.scale, [3]).start()
    found = fp.estimate(Meeting(12), SAMPLER, 300, client=client)
    assert next(Meeting.arrivals) == 3
    assert found.mean == fp.estimate(corner, SAMPLER, 300).mean


def test_conditions_on_a_cluster(client):
    where = ["not is_ppt", lambda rho: corner(rho) > 0.3]
    expected = fp.select(where, SAMPLER, 30_000)
    assert np.array_equal(fp.select(where, SAMPLER, 30_000, client=client), expected)
    here, there = (
        fp.estimate("entropy", SAMPLER, 1e5, where=where, client=c) for c in (None, client)
    )
    assert here == there


def test_searches_rare_shares_and_sobol_points_on_a_cluster(client):
    def answers(**where):
        return [
            fp.maximize(corner, 3, [0.5, 0.7], starts=4, rng=1, **where).state.tolist(),
            repr(fp.rare_share(corner, SAMPLER, at_least=0.62, **where)),
            fp.estimate("negativity", SAMPLER, 9999, method="sobol", **where),
        ]

    assert answers(client=client) == answers()


def test_values_random_numbers_and_constraints_on_a_cluster(client):
    def noisy(rho, rng):
        return rng.normal(corner(rho))

    def answers(**runner):
        kept = fp.evaluate([noisy, "chsh > 1"], SAMPLER, 1e5, where="not is_ppt", **runner)
        constraints = ["is_ppt", optimize.NonlinearConstraint(corner, 0.3, 0.3)]
        search = {"constraints": constraints, "initial": SAMPLER[0], "starts": 3, "rng": 1}
        return [
            {name: values.tobytes() for name, values in kept.items()},
            fp.evaluate("negativity", SAMPLER, 1e5, **runner).tobytes(),
            fp.estimate(noisy, SAMPLER, 1e5, **runner),
            fp.maximize("entropy", (2, 2), **search, **runner),
        ]

    assert answers(client=client) == answers()


def test_ctrl_c_stops_the_tasks_that_have_begun(client, monkeypatch):
    def slow(rho):
        time.sleep(0.01)
        return corner(rho)

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(client, "gather", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fp.estimate(slow, SAMPLER, 1e12, client=client)
    wait_until(lambda: not any(client.processing().values()))


def test_a_warning_comes_home_from_a_cluster(client):
    def tail(rho):
        return np.full(len(rho), fp.purity_distribution(6, "hs").sf(0.99))

    with pytest.warns(fp.TailWarning, match="not known"):
        fp.estimate(tail, fp.Sampler(2), 99, client=client)


def test_a_function_on_a_cluster_knows_its_samplers_dims(client):
    sampler = fp.Sampler((2, 8), rng=1)
    found = fp.evaluate(lambda r: fp.measures.negativity(r), sampler, 99, client=client)
    assert np.allclose(found, fp.measures.negativity(sampler[:99], (2, 8)), rtol=0, atol=1e-14)
