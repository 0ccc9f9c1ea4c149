"""`where`, `select` and scattered indices, against masks of whole arrays."""

import csv
import io
import tracemalloc

import numpy as np
import pytest

import fastpurity as fp
from checks import LAWS, assert_close
from fastpurity import measures, selection

SAMPLER, TOTAL = fp.Sampler((2, 2), 0.5, rng=1), 50_001
STATES = SAMPLER[:TOTAL]


def is_heavy(rho):
    heavy = rho[:, 0, 0].real > 0.4
    rho[:] = 0  # No later function may see this.
    return heavy


CONDITIONS = {
    "is_ppt": lambda: measures.is_ppt(STATES),
    " not  is_ppt ": lambda: ~measures.is_ppt(STATES),
    "negativity>1/8": lambda: measures.negativity(STATES) > 0.125,
    "negativity <= 0": lambda: measures.negativity(STATES) <= 0,
    "ppt_margin >= -1e-2": lambda: measures.ppt_margin(STATES) >= -0.01,
    "entropy < 1.25": lambda: measures.entropy(STATES) < 1.25,
    measures.is_ppt: lambda: measures.is_ppt(STATES),
    (is_heavy, "not is_ppt"): lambda: (STATES[:, 0, 0].real > 0.4) & ~measures.is_ppt(STATES),
    ("is_ppt", is_heavy): lambda: (STATES[:, 0, 0].real > 0.4) & measures.is_ppt(STATES),
}


@pytest.mark.parametrize("where", CONDITIONS, ids=range(len(CONDITIONS)))
@pytest.mark.parametrize("workers", [None, 1, 2])
def test_estimates_and_selections_follow_the_mask(where, workers):
    indices = np.flatnonzero(CONDITIONS[where]())
    indices = indices[indices >= 7]
    values = measures.mutual_information(STATES[indices])
    options = {"start": 7, "workers": workers}
    found = fp.estimate("mutual_information", SAMPLER, TOTAL - 7, where=where, **options)
    assert (found.count, found.share.count) == (len(indices), TOTAL - 7)
    assert found.share.is_share
    assert_close([found.mean, found.share.mean], [values.mean(), len(indices) / (TOTAL - 7)])
    assert_close(found.stderr, values.std(ddof=1) / len(values) ** 0.5)
    assert (found.argmin, found.argmax) == (indices[values.argmin()], indices[values.argmax()])
    assert np.array_equal(fp.select(where, SAMPLER, len(indices), **options), indices)


def test_each_condition_sees_only_what_the_last_one_left():
    def of_ppt_states(rho):
        assert len(rho)
        assert measures.is_ppt(rho).all()
        return np.ones(len(rho), bool)

    assert len(fp.select(["is_ppt", of_ppt_states], fp.Sampler((2, 2), 0.95, rng=1), 20)) == 20


def test_a_condition_that_nothing_meets():
    found = fp.estimate("negativity", SAMPLER, 999, where="purity > 0.9", bins=[0, 1])
    assert np.isnan([found.mean, found.stderr, found.min, *found.interval()]).all()
    assert (found.count, found.argmax, found.histogram, found.share.mean) == (0, -1, [0], 0)
    assert fp.estimate("negativity", SAMPLER, 9).share is None
    with pytest.raises(RuntimeError, match=r"only 0 of the 5 .* purity > 0\.9 .* fraction of 0;"):
        fp.select("purity > 0.9", fp.Sampler(300, 0.5), 5)


def test_the_limit_is_exact():
    indices = fp.select("is_ppt", SAMPLER, 100, start=3)
    needed = indices[-1] - 2
    assert np.array_equal(fp.select("is_ppt", SAMPLER, 100, start=3, limit=needed), indices)
    with pytest.raises(RuntimeError, match=f"only 99 .* fraction of {99 / (needed - 1):.3g}"):
        fp.select("is_ppt", SAMPLER, 100, start=3, limit=needed - 1)
    assert fp.select("is_ppt", SAMPLER, 0).shape == (0,)


@pytest.mark.parametrize("workers", [1, 2])
def test_by_default_it_gives_up_at_the_first_long_gap(workers, monkeypatch):
    monkeypatch.setattr(selection, "_PATIENCE_COST", 0)
    monkeypatch.setattr(selection, "_MIN_PATIENCE", 20)
    gaps = np.diff(np.flatnonzero(measures.is_ppt(STATES)), prepend=-1)
    with pytest.raises(RuntimeError, match=f"only {np.argmax(gaps > 20)} of"):
        fp.select("is_ppt", SAMPLER, 1e6, workers=workers)


def test_pairs():
    pair = a, b = SAMPLER.spawn(2)
    both = measures.is_ppt(a[:5000]) & measures.is_ppt(b[:5000])
    assert fp.estimate("fidelity", pair, 5000, where="is_ppt").count == both.sum()
    near = np.flatnonzero(measures.fidelity(a[:5000], b[:5000]) > 0.8)
    assert np.array_equal(fp.select("fidelity > 0.8", pair, len(near)), near)


def test_a_sweep_with_a_row_that_nothing_meets(run):
    table = fp.sweep(["pauli_vector"], (2, 2), [0.3, 0.6], 999, where="not is_ppt", rng=1)
    found = table["pauli_vector"]
    assert np.isnan(found.mean[0]).all()
    assert np.isfinite(found.mean[1]).all()
    assert np.array_equal(found.share.mean, found.count / 999)
    assert "share" in repr(table)
    text = run(
        "sweep negativity --dim 2x2 --purities 0.3 0.6 --size 999 --seed 1 --where 'not is_ppt' "
        "--where 'negativity > 0' --plot x.png"
    )
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [float(row["share_mean"]) for row in rows] == found.share.mean.tolist()


def test_memory_is_flat():
    def peak(total):
        tracemalloc.start()
        fp.estimate("entropy", SAMPLER, total, where="entropy < 1.25")
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    assert peak(1e7)[0] < peak(1e6)[0] + 2**22


def never(*_):
    raise AssertionError("work was done")


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        *((text, "must be like") for text in ["", "purity == 1", "purity > nan", "purity > 1/0"]),
        *((text, "must be like") for text in ["not purity > 1", "__import__('os')", "a and b"]),
        ("magic > 1", "'magic'"),
        ("negativity", "gives numbers.*negativity > 0"),
        ("not entropy", "gives numbers"),
        (measures.negativity, "gives numbers"),
        (measures.pauli_vector, "one value"),
        ("is_ppt > 0", "gives booleans"),
        ("fidelity > 0.5", "a pair"),
        (5, "where must"),
        ([], "empty"),
    ],
)
def test_a_bad_condition_is_refused_before_any_work(where, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        fp.select(where if where == [] else [never, where], SAMPLER, 5)


def test_a_users_condition_must_give_one_boolean():
    with pytest.raises(TypeError, match="gives numbers"):
        fp.estimate(never, SAMPLER, 99, where=lambda rho: rho[:, 0, 0].real)
    with pytest.raises(ValueError, match="one value"):
        fp.select(lambda rho: rho[:, 0].real > 0, SAMPLER, 5)


@pytest.mark.parametrize(
    "law", [*LAWS, {"dim": 260, "ensemble": "bures"}, {"dim": (2, 2), "ensemble": "separable"}]
)
def test_scattered_indices(law, rng):
    sampler = fp.Sampler(**law, rng=1)
    indices = rng.integers(0, 2**62, (3, 1 if sampler.dim > 99 else 7))
    indices[0, 0], indices[1, 0] = 0, 2**62 - 1
    assert np.array_equal(sampler[indices], [[sampler[i] for i in row] for row in indices])


def test_any_list_or_array_of_indices(rng):
    order = rng.integers(0, TOTAL, 300_000)
    assert np.array_equal(SAMPLER[order], STATES[order])
    for given in (
        [5, 1, 5],
        range(9, 0, -2),
        np.arange(9, dtype="u1")[::2],
        np.arange(3, dtype=">i4"),
    ):
        assert np.array_equal(SAMPLER[given], STATES[given])
    assert SAMPLER[[]].shape == (0, 4, 4)
    for given in [-1], [2**62], [2**70], [0.5], np.ones(3, bool), [[1], [2, 3]]:
        with pytest.raises((TypeError, ValueError), match="must"):
            SAMPLER[given]
