"""`rare_share`. tests/slow/interval_coverage.py checks its intervals on more seeds."""

import collections
import csv
import functools
import io

import numpy as np
import pytest
from scipy import stats
from tqdm import tqdm

import fastpurity as fp
from checks import SIGMAS, assert_close, assert_mean, assert_same_law, features
from exact_answers import AWKWARD_SHARES, SHARES, TWO_SIDED_SHARES, corner
from fastpurity import rare
from fastpurity._engine.core import core_of
from fastpurity._functions.scores import Score
from fastpurity._parallel.runner import Runner
from fastpurity.rare._counting import Counter
from fastpurity.rare._particles import Particles
from fastpurity.rare._replicates import Replicates

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SAMPLER = fp.Sampler((2, 2), 0.9, rng=1)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("name", SHARES)
def test_exact_shares(name):
    score, law, bound, exact = SHARES[name]
    found = fp.rare_share(score, fp.Sampler(**law, rng=1), **bound)
    assert abs(np.log(found.share / exact)) < SIGMAS * found.stderr / found.share
    assert found.stderr < 0.15 * found.share
    values = (fp.measures.purity if score == "purity" else score)(found.states)
    assert (
        bound.get("at_least", -1) - 1e-14 <= values.min() <= values.max() <= bound.get("at_most", 2)
    )
    if "purity" in law:
        assert_close(fp.measures.purity(found.states), law["purity"])


def test_a_share_of_one_in_1e18():
    found = fp.rare_share(corner, fp.Sampler(4, 1, rng=1), at_least=1 - 1e-6, error=0.2, workers=2)
    assert abs(np.log(found.share / 1e-18)) < SIGMAS * found.stderr / found.share


@pytest.mark.slow
def test_intervals_cover_and_the_mean_is_unbiased():
    """A true coverage of 93% gives fewer than 30 of 40 once in 20 000 times."""
    found = [fp.rare_share(corner, fp.Sampler(3, 1, rng=s), at_least=0.99) for s in range(40)]
    low, high = np.transpose([each.interval() for each in found])
    assert np.sum((low <= 1e-4) & (high >= 1e-4)) >= 30
    assert_mean([each.share * 1e4 for each in found], 1)


@pytest.mark.parametrize(
    "law",
    [
        {"dim": 4, "purity": 0.5, "ensemble": "hs"},
        {"dim": 4, "ensemble": "bures", "real": True},
        {"dim": 5, "purity": 0.4, "ensemble": fp.Induced(4), "real": True},
        {"dim": 4, "rank": 3},
    ],
)
def test_moves_keep_the_law(law):
    sampler = fp.Sampler(**law, rng=1)
    particles = Particles(Score(corner, core_of(sampler), 1), 20_000, [0])

    def summary(rho):
        spectra = np.linalg.eigvalsh(rho)[:, ::-1][:, : sampler.rank].clip(1e-300)
        return np.column_stack(
            [features(spectra), corner(rho), rho[:, 0, -1].real, rho[:, 1, 2].real]
        )

    for sweeps in 0, 10:
        for group in particles.groups * sweeps:
            assert particles.move(group, 0.7, -np.inf).mean() > 0.2
        assert_same_law(summary(particles.examples(-np.inf, 20_000)), summary(sampler[:50_000]))


@pytest.mark.slow
def test_a_ppt_share_meets_the_count_by_either_score():
    sampler = fp.Sampler((2, 2), 0.95, rng=1)
    counted = fp.estimate("is_ppt", sampler, 4e6)
    for score, bound in ("ppt_margin", {"at_least": 0}), ("negativity", {"at_most": 0}):
        found = fp.rare_share(score, sampler, **bound, error=0.03)
        assert found.runs > 0
        assert found.stderr < 0.045 * found.share
        assert abs(found.share - counted.mean) < SIGMAS * np.hypot(found.stderr, counted.stderr)
        assert fp.measures.is_ppt(found.states).all()


def test_a_certain_share():
    found = fp.rare_share("ppt_margin", fp.Sampler((2, 2), 0.3), at_least=0)
    assert (found.share, found.runs, found.interval()[1]) == (1, 0, 1)
    assert found.interval()[0] < 1


def test_the_seed_alone_fixes_the_result():
    first, *others = (fp.rare_share(corner, SAMPLER, at_least=0.9, workers=w) for w in (None, 1, 2))
    for other in others:
        assert repr(other) == repr(first)
        assert np.array_equal(other.states, first.states)


def noisy(rho):
    return np.sin(1e13 * corner(rho)) * np.sin(1e14 * corner(rho))


@pytest.mark.parametrize(
    ("score", "sampler", "bound", "cause"),
    [
        ("negativity", SAMPLER, 0.6, "levels off near 0.4.*impossible"),
        ("purity", SAMPLER, 0.95, "plateau at 0.9.*impossible"),
        ("negativity", fp.Sampler((2, 3), 0.201, rng=1), 1e-4, "plateau at 0,.*ppt_margin"),
        (noisy, SAMPLER, 1 - 1e-12, "stopped moving.*smoothly"),
    ],
)
def test_a_hopeless_run_ends_with_its_cause(score, sampler, bound, cause):
    with pytest.raises(RuntimeError, match=cause):
        fp.rare_share(score, sampler, at_least=bound)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"score": "is_ppt"}, "plateau.*ppt_margin"),
        ({"score": lambda rho: corner(rho) > 0.9}, "plateau"),
        ({"score": lambda rho: corner(rho) * np.nan}, "NaN"),
        ({"score": "pauli_vector"}, "one number"),
        ({"at_most": 1}, "exactly one"),
        ({"at_least": None}, "exactly one"),
        ({"at_least": np.inf}, "finite"),
        ({"error": 0}, "error must"),
        ({"sampler": fp.Sampler(4, fp.Uniform(0.5, 1))}, "range of purities"),
        ({"sampler": fp.Sampler((2, 2), ensemble="separable")}, "separable"),
        ({"sampler": fp.Sampler(4, ensemble="bures", rank=2)}, "low-rank Bures"),
        ({"sampler": fp.Sampler(33)}, "up to dimension 32"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        fp.rare_share(**{"score": corner, "sampler": SAMPLER, "at_least": 0.9} | options)


def test_the_command(run):
    text = run("rare --dim 2x2 --purities 0.9 0.3 1 --seed 1 'negativity > 0.43' --plot x.png")
    first, second, last = (row["share"] for row in csv.DictReader(io.StringIO(text)))
    assert 0 < float(first) < 0.05
    assert second == "nan"
    assert "no estimate at purity 0.3" in run.notes
    assert abs(float(last) / 0.2604**1.5 - 1) < 0.3  # For pure states P(C > c) = (1 - c²)^(3/2).
    assert "ppt_margin >= 0" in run("rare --dim 2x2 is_ppt", fails=True)
    assert "plateau" in run("rare --dim 2x2 --purities 0.3 --seed 1 'negativity > 0'", fails=True)


@pytest.mark.slow_after_first
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["pure × 1e-300", "pure × 1e+300", "staircase", "two equal sides"])
def test_awkward_scores(name):
    score, law, bound, exact = AWKWARD_SHARES[name]
    found = fp.rare_share(score, fp.Sampler(**law, rng=1), **bound)
    assert abs(np.log(found.share / exact)) < SIGMAS * found.stderr / found.share


@pytest.mark.slow_after_first
@pytest.mark.parametrize("name", TWO_SIDED_SHARES)
def test_both_sides_of_an_event_are_found(name):
    score, law, bound, exact = TWO_SIDED_SHARES[name]
    found = fp.rare_share(score, fp.Sampler(**law, rng=1), **bound)
    assert abs(np.log(found.share / exact)) < SIGMAS * found.stderr / found.share
    assert found.runs > 0
    assert found.stderr < 0.2 * found.share
    assert score(found.states).min() >= bound["at_least"] - 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("law", [{}, {"dtype": "c8"}])
def test_both_sides_below_a_bound_on_any_threads(law):
    def score(rho):
        return -abs(corner(rho) - 0.49)

    sampler = fp.Sampler(4, 1, **law, rng=2)
    found, again = (fp.rare_share(score, sampler, at_most=-0.489997, workers=n) for n in (1, 2))
    assert found == again
    assert abs(found.share - 0.020003**3 - 9e-6) < SIGMAS * found.stderr
    assert corner(found.states).min() < 1e-5 and corner(found.states).max() > 0.97


@pytest.mark.slow
def test_two_lost_regions_of_real_states():
    """For a real pure state of N = 3, each |ψ_k| is uniform.

    So the first two terms reach the bound with the probabilities 9e-6 / 9 and 7e-6 / 3. The third
    never does, but it is the largest for nearly all states.
    """

    def score(rho):
        first, second = np.sqrt(abs(rho[:, 0, 0])), np.sqrt(abs(rho[:, 1, 1]))
        return np.max([first**9, second**3 - 2e-6, rho[:, 2, 2] ** 0.01 - 1e-3], axis=0)

    found = fp.rare_share(score, fp.Sampler(3, 1, real=True, rng=1), at_least=1 - 9e-6)
    assert abs(found.share - (1e-6 + 7e-6 / 3)) < SIGMAS * found.stderr


def test_a_lost_region_without_a_guide_is_refused(monkeypatch):
    score, law, bound, _ = TWO_SIDED_SHARES["a lost side"]
    monkeypatch.setattr(rare._guides, "_all_features", lambda drawn: [rare._guides._spectra])
    with pytest.raises(RuntimeError, match=r"would lose.* estimate each with its own score"):
        fp.rare_share(score, fp.Sampler(**law, rng=1), **bound)


def with_a_needle(width):
    """The score leads to ρ_00 = 0, and not to the slab of that width at ρ_00 = 1/2."""
    return lambda rho: np.where(abs(corner(rho) - 0.5) < width / 2, 1, -corner(rho))


@pytest.mark.slow
def test_a_count_replaces_replicates_that_missed_a_needle(monkeypatch):
    """The replicates' result is that of the score without its needle."""
    sampler = fp.Sampler(4, 1, rng=1)
    missed = fp.rare_share(with_a_needle(0), sampler, at_least=-1e-8)

    def checked():
        score = Score(with_a_needle(1e-4), core_of(sampler), 1)
        return rare._checked(missed, 0, Counter(score, -1e-8, Runner(None, None), False), 0.1)

    found = checked()
    assert found.runs == 0
    assert abs(found.share - 0.75e-4 - 3e-8) < SIGMAS * found.stderr < 0.5 * found.share
    monkeypatch.setattr(rare, "_LONGER_COUNT", 0)
    with pytest.raises(RuntimeError, match="contradicts the replicates"):
        checked()


def given(probabilities):
    """A stand-in for the replicates, which returns these probabilities."""
    return lambda numbers: Replicates(probabilities[numbers], 0, np.empty((0, 4, 4)), 0)


def test_each_half_has_its_own_variance():
    """One of a half's 12 runs gives 88% of the share, and the other half has 660 runs."""
    halves = [np.array([80.0, *[0.5] * 11]), np.random.default_rng(1).uniform(0, 1, 660)]
    found = rare._of_replicates(given(np.concatenate(halves))(range(672)), halves)
    welch = stats.ttest_ind(halves[0], -halves[1], equal_var=False)
    assert found.share / found.stderr == pytest.approx(welch.statistic)
    assert found.freedom == pytest.approx(welch.df)
    assert "one or two of the 672 contribute 88%" in rare._disagreement(found, halves, 1)


def test_replicates_that_disagree_get_company_or_are_refused():
    probabilities = np.random.default_rng(1).uniform(0.5, 1.5, 10_000)
    probabilities[0] = 80
    found, _ = rare._in_agreement(given(probabilities), [], 0.1)
    assert found.share == pytest.approx(probabilities[: found.runs].mean())
    assert found.stderr < 0.2 * found.share
    probabilities[0] = 1e6
    with pytest.raises(RuntimeError, match=r"replicates disagree: one or two of the \d+ contri"):
        rare._in_agreement(given(probabilities), [], 0.1)


@pytest.mark.parametrize(
    ("score", "law", "bound"),
    [
        ("ppt_margin", {"purity": 0.6, "rank": 2}, {"at_least": 0}),
        ("ppt_margin", {"purity": 0.6, "rank": 2, "dtype": "c8"}, {"at_least": 0}),
        ("negativity", {"purity": 0.6, "rank": 2}, {"at_most": 0}),
        ("negativity", {"purity": 1, "dtype": "c8"}, {"at_most": 0}),
        ("entropy", {"rank": 2}, {"at_most": 0}),
        (lambda rho: 1e15 * fp.measures.mutual_information(rho), {"purity": 1}, {"at_most": 0}),
        ("purity", {"purity": 0.5}, {"at_most": 0.5}),
        (lambda rho: 1e15 * np.einsum("nii->n", rho).real, {}, {"at_least": 1e15}),
    ],
)
def test_rounding_error_is_no_probability(score, law, bound):
    with pytest.raises(RuntimeError, match="only within rounding error"):
        fp.rare_share(score, fp.Sampler((2, 2), **law, rng=2), **bound, error=0.3)


@pytest.mark.parametrize("workers", [None, 2])
def test_the_bar_moves_with_each_batch_of_the_pilot_and_of_a_run(workers, monkeypatch):
    steps = collections.defaultdict(list)

    def update(bar, count):
        steps[bar.desc].append(count)
        bar.n += count

    def close(bar):
        assert bar.total in (None, bar.n)

    monkeypatch.setattr(tqdm, "update", update)
    monkeypatch.setattr(tqdm, "__exit__", lambda bar, *_: close(bar) or bar.close())
    found = fp.rare_share(corner, SAMPLER, at_least=0.9, workers=workers, progress=True)
    assert list(steps) == ["pilot", "replicates", "direct Monte Carlo"]
    assert max(steps["pilot"] + steps["replicates"]) <= 1024
    assert sum(map(sum, steps.values())) == found.evaluations


def test_results_compare_as_wholes():
    first, again, other = (fp.rare_share(corner, SAMPLER, at_least=t) for t in (0.5, 0.5, 0.6))
    assert first == again != other


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("least", [0.5, 0.99])
def test_an_expectation_value_of_any_scale(least):
    score = functools.partial(fp.measures.expectation, operators=np.diag([1e-20, 0, 0, 0]))
    found = fp.rare_share(score, fp.Sampler(4, 1, rng=1), at_least=1e-20 * least)
    assert abs(found.share - (1 - least) ** 3) < SIGMAS * found.stderr
