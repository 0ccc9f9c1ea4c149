"""Whatever is passed, a public function gives a valid result or a clear error."""

import contextlib
import inspect
import math
import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpurity as fp
from checks import assert_close, dagger, output_of, purities, start_python
from fastpurity.measures import catalogue

JUNK = st.sampled_from(
    [
        *(None, True, "x", "", b"4", 1j, object(), {}, [], [[1], [2, 3]], ("a", 1), Fraction(1, 2)),
        *(-1, 0, 2.5, 2**70, 10**400, 1e308, 5e-324, np.nan, np.inf, -np.inf),
        *(np.int8(3), np.float32(0.5), np.array(0.75), np.zeros((0, 2)), np.array([np.nan, 1])),
    ]
)
DIM = st.integers(1, 7) | st.sampled_from([(2, 2), [2, 3]])
UNIT = st.floats(0, 1)
HIGH = st.floats(0.5, 1)
INTERVAL = st.builds(
    lambda kind, *ends: kind(*sorted(ends)), st.sampled_from([fp.Between, fp.Uniform]), HIGH, HIGH
)
PURITY = st.none() | UNIT | HIGH | INTERVAL
SIZE = st.none() | st.integers(0, 20) | st.sampled_from([(), (2, 3), 1e1])
ENSEMBLE = st.sampled_from(["flat", "HS", "bures", fp.Induced(1), fp.Induced(3), fp.Induced(9)])
SEED = st.integers(0, 2**80)
STATE = st.builds(fp.random_states, st.sampled_from([1, 2, 4, 4, 6]), size=SIZE, rng=SEED)
LAW = {"dim": DIM, "purity": PURITY, "ensemble": ENSEMBLE, "rank": st.none() | st.integers(1, 3)}
DRAW = {"size": SIZE, "real": st.booleans(), "rng": SEED, "workers": st.integers(1, 99)}
DIMS = st.sampled_from([None, (2, 2), (3, 2), (1, 2), (2, 1, 3)])


@st.composite
def arguments(draw, **usual):
    """Usual values, with one of them spoiled half of the time."""
    values = {name: draw(strategy) for name, strategy in usual.items()}
    if draw(st.booleans()):
        values[draw(st.sampled_from(list(usual)))] = draw(JUNK)
    return values


@contextlib.contextmanager
def or_a_clear_error():
    """A clear error is one that the package words itself, rather than one that leaks through it."""
    try:
        yield
    except (TypeError, ValueError, MemoryError) as error:
        wording = r" must |not supported|supported up to|is defined for|needs? (dims|a)"
        assert re.search(
            f"{wording}|is not a state|too large|broadcast to size|has no density|band", str(error)
        )
        trace = error.__traceback__
        while trace.tb_next:
            trace = trace.tb_next
        assert trace.tb_frame.f_globals["__name__"].startswith("fastpurity.")


def assert_valid_states(rho):
    assert np.array_equal(rho, dagger(rho))
    assert (np.abs(np.einsum("...ii", rho) - 1) < 1e-13).all()
    assert (np.linalg.eigvalsh(rho) > -1e-13).all()


@settings(max_examples=500)
@given(arguments(**LAW, **DRAW))
def test_random_states_and_spectra(given):
    with or_a_clear_error():
        assert_valid_states(fp.random_states(**given))
        found, purity = purities(fp.random_spectra(**given)), given["purity"]
        if isinstance(purity, fp.Between | fp.Uniform):
            assert np.all((purity.low - 1e-13 < found) & (found < purity.high + 1e-13))
        elif isinstance(purity, float):
            assert np.all(np.abs(found - purity) < 1e-13)


@given(arguments(dim=DIM, method=st.sampled_from(["qr", "hurwitz"]), dtype=st.none(), **DRAW))
def test_random_unitaries(given):
    with or_a_clear_error():
        u = fp.random_unitaries(**given)
        assert np.allclose(u @ dagger(u), np.eye(u.shape[-1]))


SPECTRUM = st.lists(st.floats(1e-300, 1), min_size=1, max_size=6).map(
    lambda x: np.divide(x, sum(x))
)


@given(arguments(spectrum=SPECTRUM, out=st.none(), **DRAW))
def test_random_isospectral(given):
    with or_a_clear_error():
        assert_valid_states(fp.random_isospectral(**given))


@given(arguments(**LAW, rng=SEED), arguments(start=st.integers(0, 9), stop=st.integers(0, 30)))
def test_sampler(law, indices):
    with or_a_clear_error():
        assert_valid_states(fp.Sampler(**law).states(**indices))


@pytest.mark.filterwarnings("ignore::fastpurity.TailWarning")
@pytest.mark.parametrize(
    "make", [fp.purity_distribution, fp.radial_distribution, fp.renyi2_distribution]
)
@given(arguments(dim=DIM, ensemble=ENSEMBLE, x=st.floats() | UNIT))
def test_distributions(make, given):
    with or_a_clear_error():
        x, law = given.pop("x"), make(**given)
        below, density, quantile = law.cdf(x), law.pdf(x), law.ppf(x)
        assert np.array_equal(np.isnan(below), np.isnan(np.asarray(x, float)))
        assert not np.any((np.abs(below + law.sf(x) - 1) > 1e-8) | (below < 0) | (density < 0))
        assert not np.any((quantile < law.support()[0]) | (quantile > law.support()[1]))


class Claimed:
    """An object in the manner of Qiskit's, whose dims may be anything."""

    def __init__(self, data, dims):
        self.data, self.dims = data, lambda: dims


class QobjLike:
    issuper = isoperket = isoperbra = isket = isbra = False

    def __init__(self, data, dims):
        self.full, self.dims = lambda: data, [dims, dims]


SIZES = st.lists(
    st.integers(-1, 5) | st.sampled_from([2, 2, 3, 2**40, 2.5, None, [2]]), max_size=16
)
ONE_STATE = st.builds(fp.random_states, st.sampled_from([1, 2, 3, 4, 6, 9, 12]), rng=SEED)
WRAPPER = st.sampled_from([Claimed, QobjLike])
OBJECT = st.builds(lambda kind, rho, dims: kind(rho, dims), WRAPPER, ONE_STATE, SIZES)
PARTS = st.integers(0, 1)
KNOWN = {
    "dims": DIMS,
    "keep": PARTS,
    "subsystem": PARTS,
    "measured": PARTS,
    "tol": st.none() | UNIT,
}
KNOWN |= {"order": st.floats(0, 9), "base": st.floats(1.1, 10), "workers": DRAW["workers"]}
KNOWN |= dict.fromkeys(["rho", "sigma", "matrix"], STATE | OBJECT)
KNOWN |= {"v": st.lists(UNIT, max_size=8), "root": st.booleans()}
OPERATORS = st.integers(1, 4).map(np.eye)
KNOWN |= {"operators": OPERATORS, "kraus": OPERATORS.map(lambda matrix: matrix[None])}
NEVER_NEGATIVE = {*catalogue.number_names(), *catalogue.number_names(states=2)} - {
    "delta_le",
    "ppt_margin",
}


@pytest.mark.portable
@pytest.mark.parametrize("name", fp.measures.__all__)
@given(data=st.data())
def test_measures(name, data):
    measure = getattr(fp.measures, name)
    taken = inspect.signature(measure).parameters
    given = data.draw(arguments(**{key: KNOWN[key] for key in taken if key in KNOWN}))
    with or_a_clear_error():
        values = measure(**given)
        assert np.isfinite(values).all()
        assert name not in NEVER_NEGATIVE or np.all(values >= 0)


@pytest.mark.portable
@settings(max_examples=300)
@given(WRAPPER, ONE_STATE, SIZES, st.sampled_from(["negativity", "is_ppt", "mutual_information"]))
def test_an_objects_dims_are_used_only_if_they_fit(kind, rho, dims, name):
    measure = getattr(fp.measures, name)
    if not all(type(size) is int and size > 0 for size in dims) or math.prod(dims) != len(rho):
        with pytest.raises((TypeError, ValueError), match="own dims"):
            measure(kind(rho, dims))
    elif 2 <= len(dims) <= 14:
        assert measure(kind(rho, dims)) == measure(rho, dims[::-1] if kind is Claimed else dims)
    assert fp.measures.entropy(kind(rho, dims)) == fp.measures.entropy(rho)


def test_those_objects_under_bounds_checking(request, tmp_path):
    """A read outside an array need not crash, so here every index is tested."""
    tests = [f"{request.path}::test_an_objects_dims_are_used_only_if_they_fit"]
    tests += [
        f"{request.path}::test_measures[{name}]" for name in ("partial_trace", "realignment_norm")
    ]
    command = "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests
    assert "3 passed" in output_of(start_python(*command, cwd=tmp_path, NUMBA_BOUNDSCHECK=1))


LEVEL = st.integers(2, 7)
OTHERS = [
    (fp.chamber.basis, {"dim": DIM}),
    (fp.chamber.vertices, {"dim": DIM}),
    (fp.chamber.to_angles, {"spectra": SPECTRUM}),
    (fp.chamber.to_purities, {"spectra": SPECTRUM}),
    (fp.chamber.from_angles, {"radius": UNIT, "angles": st.lists(UNIT, max_size=3)}),
    (fp.chamber.from_purities, {"purities": st.lists(HIGH, max_size=3)}),
    (fp.chamber.cosine_bounds, {"k": LEVEL, "purity_above": UNIT}),
    (fp.chamber.cosine_ppf, {"k": LEVEL, "q": UNIT, "purity_above": UNIT}),
    (fp.chamber.cosine_cdf, {"k": LEVEL, "x": UNIT, "purity_above": UNIT}),
    (fp.chamber.from_uniforms, {"dim": st.just(4), "purity": UNIT, "u": st.tuples(UNIT, UNIT)}),
    (fp.radial_cdf, {"dim": DIM, "radius": UNIT}),
    (fp.bounds.entropy_range, {"dim": DIM, "purity": UNIT}),
    (fp.bounds.max_mutual_information, {"d": LEVEL, "purity": UNIT}),
    (fp.bounds.max_concurrence, {"purity": UNIT}),
    (fp.families.werner, {"d": LEVEL, "p": UNIT}),
    (fp.families.perturb, {"rho": STATE, "strength": UNIT, "size": SIZE, "rng": SEED}),
]


@pytest.mark.parametrize(("function", "usual"), OTHERS, ids=[f.__name__ for f, _ in OTHERS])
@given(data=st.data())
def test_finite_results(function, usual, data):
    given = data.draw(arguments(**usual))
    with or_a_clear_error():
        result = function(**given)
        # As in SciPy, a CDF and its inverse answer NaN to a NaN, or to a q that is no probability.
        free = np.asarray(given.get("q", given.get("x", given.get("radius", 0))), float)
        for part in result if isinstance(result, tuple) else [result]:
            assert np.isfinite(part).all() or not np.all((free >= 0) & (free <= 1))


@given(SPECTRUM)
def test_chamber_maps_round_trip(spectrum):
    if len(spectrum) > 1:
        assert_close(
            fp.chamber.from_angles(*fp.chamber.to_angles(spectrum)), np.sort(spectrum)[::-1]
        )
