"""`method="sobol"`. tests/slow/interval_coverage.py checks its intervals on more seeds."""

import numpy as np
import pytest

import fastpurity as fp
from checks import SIGMAS, assert_mean, run_script
from exact_answers import AWKWARD_MEANS, MEANS, corner

SAMPLER = fp.Sampler((2, 2), 0.7, rng=1)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("name", MEANS)
def test_intervals_cover_exact_means(name):
    """A true coverage of 93% gives fewer than 30 of 40 once in 20 000 times."""
    function, law, exact = MEANS[name]
    found = [
        fp.estimate(function, fp.Sampler(**law, rng=s), 2**10, method="sobol") for s in range(40)
    ]
    low, high = np.transpose([each.interval() for each in found])
    assert np.sum((low <= exact) & (exact <= high)) >= 30
    assert_mean([each.mean for each in found], exact)


@pytest.mark.parametrize(
    "law",
    [
        {"purity": fp.Between(0.5, 0.7)},
        {"rank": 3},
        {"rank": 2, "purity": 0.7, "dtype": "complex64"},
        {"rank": 1},
    ],
)
def test_it_agrees_with_random_states(law):
    sampler, names = fp.Sampler((2, 3), **law, rng=1), ["negativity", "mutual_information"]
    random, sobol = (fp.estimate(names, sampler, 2**17, method=m) for m in ("random", "sobol"))
    for a, b in zip(random.values(), sobol.values(), strict=True):
        assert abs(a.mean - b.mean) < SIGMAS * np.hypot(a.stderr, b.stderr)
        assert b.stderr < a.stderr


def test_the_variance_of_a_smooth_mean_falls():
    random, sobol = (
        fp.estimate("negativity", SAMPLER, 2**18, method=m) for m in ("random", "sobol")
    )
    assert (random.stderr / sobol.stderr) ** 2 > 15


@pytest.mark.parametrize(
    ("total", "count", "sets"), [(1, 16, 16), (1000, 1024, 32), (1100, 1152, 18)]
)
def test_a_total_is_rounded_up_to_whole_scramblings(total, count, sets):
    found = fp.estimate(lambda r: r[:, 0].real, SAMPLER, total, method="sobol", bins=[-1, 1])
    assert (found.count, found.scramblings) == (count, sets)
    assert found.histogram.tolist() == [[count]] * 4
    assert found.argmin.tolist() == found.argmax.tolist() == [-1] * 4


def test_the_same_bits_for_any_workers():
    first, *others = (
        fp.estimate(corner, SAMPLER, 3e5, method="sobol", workers=w) for w in (None, 1, 2)
    )
    assert others == [first, first]


def test_the_first_use_in_a_process_may_be_on_threads(tmp_path):
    source = """
        import scipy.stats, fastpurity as fp
        sampler = fp.Sampler(3, 0.7, rng=1)
        found = [fp.estimate("entropy", sampler, 99, method="sobol", workers=w) for w in (2, 1)]
        print(found[0] == found[1])
    """
    assert run_script(tmp_path, source) == "True"


def test_a_share_of_zero_has_an_interval_in_a_sweep_and_a_command(run):
    found = fp.sweep("is_ppt", (2, 2), [0.3, 0.6, 1], 2**10, method="sobol", rng=1)["is_ppt"]
    low, high = found.interval()
    assert (low < high).all()
    text = run("sweep is_ppt --dim 2x2 --purities 0.3 0.6 1 --size 1024 --seed 1 --method sobol")
    assert [float(row.split(",")[5]) for row in text.splitlines()[1:]] == high.tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sampler": fp.Sampler(4, ensemble="hs")}, "hilbert-schmidt"),
        ({"sampler": fp.Sampler((2, 2), ensemble="separable")}, "separable"),
        ({"sampler": fp.Sampler(4, real=True)}, "real"),
        ({"sampler": fp.Sampler(33)}, "above 32"),
        ({"sampler": SAMPLER.spawn(2)}, "several"),
        ({"where": "is_ppt"}, "where"),
        ({"start": 5}, "start"),
        ({"method": "halton"}, "method must"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        fp.estimate(corner, **{"sampler": SAMPLER, "total": 99, "method": "sobol"} | options)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("name", AWKWARD_MEANS)
def test_intervals_cover_steps_at_any_scale(name):
    """A true coverage of 95% gives fewer than 32 of 40 once in 8000 times."""
    function, law, exact = AWKWARD_MEANS[name]
    samplers = [fp.Sampler(**law, rng=seed) for seed in range(40)]
    found = [fp.estimate(function, each, 2**12, method="sobol") for each in samplers]
    low, high = np.transpose([each.interval() for each in found])
    assert np.sum((low <= exact) & (exact <= high)) >= 32
    assert all(each.stderr > 0 for each in found)


def test_only_a_jump_sets_a_floor_to_the_error():
    def columns(rho):
        return np.column_stack([corner(rho), corner(rho) > 0.5, np.ones(len(rho))])

    smooth, step, constant = fp.estimate(
        columns, fp.Sampler(2, 1, rng=1), 2**16, method="sobol"
    ).stderr
    # Jitter in 4096 strata gives each of 16 means a deviation of 4096^(-3/2) / √12.
    assert 0.5 < smooth / (4096**-1.5 / 12**0.5 / 4) < 1.5
    assert step == pytest.approx(3**0.5 / 2**16)
    assert constant == 0
