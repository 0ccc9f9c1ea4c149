"""The `rng` that a function asks for."""

import functools
import pickle
import sys

import numba
import numpy as np
import pytest
from scipy import optimize, stats

import fastpurity as fp
from checks import SIGMAS, assert_follows

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SAMPLER = fp.Sampler((2, 2), 0.6, rng=1)


def noise(rho, rng):
    return rng.random(len(rho))


def other_noise(rho, *, rng):
    return rng.random(len(rho))


def coin(rho, rng):
    return rng.random(len(rho)) < 0.5


def corner(rho):
    return rho[:, 0, 0].real


def test_the_numbers_are_uniform_and_never_repeat():
    functions = {"a": noise, "b": noise, "c": other_noise, "state": corner}
    found = fp.evaluate(functions, SAMPLER, 2e5)
    later = fp.evaluate(noise, SAMPLER, 2e5, start=2e5)
    other_seed = fp.evaluate(noise, fp.Sampler((2, 2), 0.6, rng=2), 2e5)
    columns = np.array([*found.values(), later, other_seed])
    assert len(np.unique(columns)) == columns.size
    assert np.abs(np.corrcoef(columns) - np.eye(len(columns))).max() < SIGMAS / 2e5**0.5
    assert_follows(found["a"], stats.uniform.cdf)


@pytest.mark.parametrize("where", [None, "not is_ppt", coin])
def test_the_result_is_the_same_for_any_threads_and_in_every_tool(where):
    values = [fp.evaluate(noise, SAMPLER, 1e5, where=where, workers=n) for n in (None, 1, 2)]
    assert all(np.array_equal(values[0], each) for each in values)
    found = [fp.estimate(noise, SAMPLER, 1e5, where=where, workers=n) for n in (None, 1, 2)]
    assert found[0] == found[1] == found[2]
    assert (found[0].max, found[0].count) == (values[0].max(), len(values[0]))


@pytest.mark.parametrize("options", [{"where": "not is_ppt"}, {"method": "sobol"}])
def test_each_batch_has_its_own_numbers_also_after_a_condition_or_on_sobol_points(options):
    firsts = []
    fp.estimate(
        lambda rho, rng: firsts.append(rng.random()) or corner(rho), SAMPLER, 2**17, **options
    )
    assert len(set(firsts)) == len(firsts) >= 32


def test_a_condition_does_not_share_its_numbers_with_a_function_of_its_name():
    assert 0.4 < fp.estimate(coin, SAMPLER, 1e4, where=coin).mean < 0.6


def test_other_functions_and_the_states_change_nothing():
    """The discord is costly enough to shrink the batches of a deterministic function."""
    sampler, total = fp.Sampler((8, 2), 0.5, rng=1), 2**21

    def first_values(functions):
        def stop(rho, rng):
            raise LookupError(len(rho), rng.random())

        with pytest.raises(LookupError) as stopped:
            fp.estimate([stop, *functions], sampler, total)
        return stopped.value.args

    assert first_values([]) == first_values(["discord", "is_separable"])
    alone = fp.evaluate(noise, SAMPLER, 9999)
    assert np.array_equal(alone, fp.evaluate({"x": other_noise, "y": noise}, SAMPLER, 9999)["y"])
    assert np.array_equal(alone, fp.evaluate(noise, fp.Sampler((2, 2), 0.9, rng=1), 9999))


def test_partials_are_told_apart_by_their_arguments():
    def scaled(rho, rng, factor):
        return factor * rng.random(len(rho))

    one, two = (functools.partial(scaled, factor=factor) for factor in (1, 2))
    alone = fp.evaluate(two, SAMPLER, 999)
    assert np.array_equal(alone, fp.evaluate({"a": one, "b": two}, SAMPLER, 999)["b"])
    assert not np.isin(alone / 2, fp.evaluate(one, SAMPLER, 999)).any()


def test_a_decorator_passes_it_on_unless_it_supplies_its_own():
    @functools.wraps(noise)
    def supplying(*given, **keywords):
        return noise(*given, rng=np.random.default_rng(1), **keywords)

    quiet = np.errstate(all="ignore")(noise)
    assert np.array_equal(fp.evaluate(quiet, SAMPLER, 99), fp.evaluate(noise, SAMPLER, 99))
    assert fp.evaluate(supplying, SAMPLER, 1) == np.random.default_rng(1).random()


def test_what_a_wrappers_text_says_does_not_matter():
    def passing_on(*given, **keywords):
        """It never touches rng."""
        assert "rng" in keywords
        return noise(*given, **keywords)

    found = fp.evaluate(functools.wraps(noise)(passing_on), SAMPLER, 99)
    assert np.array_equal(found, fp.evaluate(noise, SAMPLER, 99))


def test_a_wrapper_that_supplies_a_fixed_seed_serves_as_a_deterministic_function():
    def shifted(rho, rng):
        return corner(rho) + rng.random()

    @functools.wraps(shifted)
    def seeded(rho, **keywords):
        return shifted(rho, np.random.default_rng(1), **keywords)

    shift = np.random.default_rng(1).random()
    assert fp.maximize(seeded, 2, rng=1).value == pytest.approx(1 + shift)
    assert np.array_equal(fp.evaluate(seeded, SAMPLER, 999), corner(SAMPLER[:999]) + shift)


@pytest.mark.portable
@pytest.mark.skipif(sys.version_info < (3, 14), reason="needs deferred annotations")
def test_annotations_need_not_be_defined():
    def annotated(rho: Undefined, rng: Undefined.Generator) -> Undefined:  # noqa: F821
        return rng.random(len(rho))

    for function in annotated, np.errstate(all="ignore")(annotated), functools.partial(annotated):
        assert fp.sweep(function, 2, [0.6], 99)["annotated"].stderr > 0


def test_a_sweep_tells_rng_from_a_second_state():
    def of_a_pair(rho, sigma, rng):
        return fp.measures.fidelity(rho, sigma) + 0 * rng.random(len(rho))

    curve = (2, 2), [0.5, 0.5], 999
    table = fp.sweep([noise, of_a_pair, "fidelity"], *curve, rng=1)
    assert table["of_a_pair"].mean == pytest.approx(table["fidelity"].mean)
    assert table["noise"] == fp.sweep(noise, *curve, rng=1)["noise"]
    assert table["noise"].mean[0] != table["noise"].mean[1]
    assert table["noise"].mean[1] == fp.estimate(noise, table.samplers[1], 999).mean


@pytest.mark.slow
@pytest.mark.parametrize("method", ["random", "sobol"])
def test_intervals_cover_the_exact_mean_under_shot_noise(method):
    def counted(rho, rng):
        return rng.binomial(3, corner(rho)) / 3

    covered = 0
    for seed in range(runs := 150):
        found = fp.estimate(counted, fp.Sampler(2, 0.55, rng=seed), 1024, method=method, workers=2)
        low, high = found.interval()
        covered += low < 0.5 < high
    assert stats.binom.cdf(covered, runs, 0.95) > 1e-3


def test_the_generator_is_a_whole_one():
    def spawning(rho, rng):
        children = [*rng.spawn(2), *rng.spawn(1), pickle.loads(pickle.dumps(rng))]
        unitaries = fp.random_unitaries(2, len(rho), rng=rng)
        return np.column_stack([*(c.random(len(rho)) for c in children), unitaries[:, 0, 0].real])

    values = fp.evaluate(spawning, SAMPLER, 999)
    assert len(np.unique(values)) == values.size
    assert np.array_equal(values, fp.evaluate(spawning, SAMPLER, 999, workers=2))


def test_a_compiled_function_takes_it_too():
    assert np.array_equal(*(fp.evaluate(f, SAMPLER, 99) for f in (noise, numba.njit(noise))))


def test_a_default_is_left_alone_and_rng_must_follow_the_states():
    assert fp.estimate(lambda rho, rng=3: np.full(len(rho), rng), SAMPLER, 9).mean == 3
    for wrong in (lambda rng, rho: 0), (lambda rho, rng, /: 0):
        with pytest.raises(TypeError, match="rho first"):
            fp.estimate(wrong, SAMPLER, 9)


def deterministic_tools(score, condition):
    constraint = optimize.NonlinearConstraint(score, 0, 1)
    return [
        lambda: fp.maximize(score, 2, 0.6, starts=4, rng=1),
        lambda: fp.minimize(corner, 2, constraints=constraint, starts=4, rng=1),
        lambda: fp.rare_share(score, SAMPLER, at_least=0.3),
        lambda: fp.select(condition, SAMPLER, 1),
    ]


def test_tools_that_need_a_deterministic_function_refuse_it(tmp_path):
    for call in [
        *deterministic_tools(noise, coin),
        *deterministic_tools(*map(np.errstate(all="ignore"), (noise, coin))),
        lambda: fp.save(tmp_path / "x.h5", SAMPLER, 9, labels=[noise]),
        lambda: fp.save(tmp_path / "x.h5", SAMPLER, 9, where=coin),
    ]:
        with pytest.raises(TypeError, match=r"takes rng, but a deterministic .* estimate"):
            call()
    assert not list(tmp_path.iterdir())
