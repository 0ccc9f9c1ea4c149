"""Valid arguments give a valid result. Only a spoiled call may end in an error, and a clear one.

What is valid is taken from the documentation, never from the package's own checks.
"""

import inspect
import math
import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, note, settings
from hypothesis import strategies as st

import fastpurity as fp
from checks import assert_close, dagger, output_of, purities, start_python
from fastpurity.measures import catalogue

REALS = "q radius x"  # A CDF and its inverse take any real numbers.
# Odd values, by the arguments that may accept them. As any other argument they must raise an error.
ODD = {
    "": ["x", "", b"4", 1j, object(), {}, ("a", 1)],
    "rng": [[[1], [2, 3]]],
    "real root rng": [True],
    "dims dtype out purity rank rng size subsystem tol workers": [None],
    REALS: [-1, np.nan, -np.inf, np.array([np.nan, 1])],
    f"{REALS} base effort order rng strength tol workers": [2.5, 2**70, 10**400, 1e308, np.inf],
    f"{REALS} keep measured order p rng size start stop strength subsystem tol": [0],
    f"{REALS} base d dim effort k order rank rng size start stop strength tol workers": [
        np.int8(3)
    ],
    f"{REALS} dtype effort order p purity purity_above strength tol": [
        *(5e-324, Fraction(1, 2), np.float32(0.5), np.array(0.75))
    ],
    f"{REALS} angles keep p purity purity_above purities rng size spectra spectrum subsystem u v": [
        *([], np.zeros((0, 2)))
    ],
}
JUNK = st.sampled_from([(value, names.split()) for names in ODD for value in ODD[names]])
CLEAR = (
    r" must |not supported|supported up to|is defined for|needs? (dims|a)|is not a state|too large"
    r"|broadcast to size|has no density|interval is empty"
)


class Valid:
    """An argument's valid value, and those that are certainly wrong beside the other arguments."""

    def __init__(self, value, wrong=()):
        self.value, self.wrong = value, wrong


def results(data, function, doubtful=None, **arguments):
    """Yield the arguments and the result of the valid call, and of each spoiled one that returns.

    Any value may be given as a strategy. `doubtful` has values that need not fit the others, and
    they are tried together. The caller's checks run outside the `try`, which cannot hide them.
    """

    def drawn(value):
        return data.draw(value) if isinstance(value, st.SearchStrategy) else value

    arguments = {key: a if isinstance(a, Valid) else Valid(a) for key, a in arguments.items()}
    valid = {key: drawn(argument.value) for key, argument in arguments.items()}
    note(f"Valid: {valid}")
    yield valid, function(**valid)

    name, (junk, takers) = drawn(st.tuples(st.sampled_from(list(valid)), JUNK))
    spoiled = [({name: junk}, name not in takers)]
    spoiled += [({key: drawn(value)}, True) for key in valid for value in arguments[key].wrong]
    if doubtful:
        spoiled.append(({key: drawn(doubtful[key]) for key in doubtful if key in valid}, False))
    for change, must_raise in spoiled:
        try:
            result = function(**valid | change)
        except (TypeError, ValueError, MemoryError) as error:
            assert_clear(error)
        else:
            assert not must_raise, f"{change} was accepted"
            yield valid | change, result


def assert_clear(error):
    """A clear error is one that the package words itself, rather than one that leaks through it."""
    assert re.search(CLEAR, str(error))
    trace = error.__traceback__
    while trace.tb_next:
        trace = trace.tb_next
    assert trace.tb_frame.f_globals["__name__"].startswith("fastpurity.")


def assert_valid_states(rho):
    assert np.array_equal(rho, dagger(rho))
    assert (np.abs(np.einsum("...ii", rho) - 1) < 1e-13).all()
    assert (np.linalg.eigvalsh(rho) > -1e-13).all()


DIM = st.integers(1, 7) | st.sampled_from([(2, 2), [2, 3]])
DIM_FROM_2 = Valid(DIM.filter(lambda dim: dim != 1), [1])
UNIT = st.floats(0, 1)
SIZE = st.none() | st.integers(0, 20) | st.sampled_from([(), (2, 3), 1e1])
SEED = st.integers(0, 2**80)
DRAW = {"size": SIZE, "real": st.booleans(), "rng": SEED, "workers": st.integers(1, 99)}
ENSEMBLES = ["flat", "HS", fp.Induced(3), fp.Induced(9)]


def purity_at(rank):
    return Valid(st.floats(1 / rank, 1), [st.floats(0, 0.999 / rank), 1.001])


def spectra(shortest):
    weights = st.lists(st.floats(1e-300, 1), min_size=shortest, max_size=6)
    return weights.map(lambda x: np.divide(x, sum(x)))


def states(dim, size=None):
    return SEED.map(lambda seed: fp.random_states(dim, size=size, rng=seed))


@st.composite
def distributions_of_states(draw):
    """The arguments that choose a distribution, within docs/ensembles.md#supported-sizes."""
    dim, ensemble = draw(DIM), draw(st.sampled_from([*ENSEMBLES, "bures", fp.Induced(1)]))
    n = int(np.prod(dim))
    highest = min(n, getattr(ensemble, "ancilla", n))
    rank = draw(st.none() | st.integers(1, highest))
    r = rank or highest
    fixed = purity_at(r)
    kinds = [fp.Uniform, fp.Between]
    wrong = [*fixed.wrong, *(kind(0.9 / r, 1) for kind in kinds)]
    if ensemble == "bures" and 1 < r < n:
        kinds, wrong = [fp.Uniform], [*wrong, fp.Between(1 / r, 1)]
    ends = st.tuples(fixed.value, fixed.value).map(sorted)
    purity = fixed.value | st.builds(lambda kind, x: kind(*x), st.sampled_from(kinds), ends)
    if ensemble == "bures" and 2 < r < n:
        purity, wrong = st.just(1.0), [*wrong, st.floats(1 / r, 0.999), fp.Uniform(1 / r, 1)]
    return {
        "dim": dim,
        "ensemble": Valid(ensemble, ["ginibre"]),
        "rank": Valid(rank, [*range(highest + 1, n), n + 1]),
        "purity": Valid(purity | st.none(), wrong),
    }


@settings(max_examples=250)
@given(st.data(), distributions_of_states())
def test_random_states_and_spectra(data, chosen):
    for _, rho in results(data, fp.random_states, **chosen, **DRAW):
        assert_valid_states(rho)
    for _, factors in results(data, fp.random_factors, **chosen, **DRAW):
        assert (np.abs((np.abs(factors) ** 2).sum(axis=(-1, -2)) - 1) < 1e-13).all()
    for used, values in results(data, fp.random_spectra, **chosen, **DRAW):
        found, purity = purities(values), used["purity"]
        if isinstance(purity, fp.Between | fp.Uniform):
            assert np.all((purity.low - 1e-13 < found) & (found < purity.high + 1e-13))
        elif isinstance(purity, float):
            assert np.all(np.abs(found - purity) < 1e-13)


@given(st.data(), st.sampled_from(["qr", "hurwitz"]))
def test_random_unitaries(data, method):
    for _, u in results(data, fp.random_unitaries, dim=DIM, method=method, dtype=None, **DRAW):
        assert np.allclose(u @ dagger(u), np.eye(u.shape[-1]), atol=100 * np.finfo(u.dtype).eps)


@given(st.data())
def test_random_isospectral(data):
    for _, rho in results(data, fp.random_isospectral, spectrum=spectra(1), out=None, **DRAW):
        assert_valid_states(rho)


@given(st.data(), distributions_of_states(), st.integers(0, 9))
def test_sampler(data, chosen, start):
    stop = Valid(st.integers(start, 30), [start - 1])
    for _, sampler in results(data, fp.Sampler, **chosen, rng=SEED):
        for _, rho in results(data, sampler.states, start=start, stop=stop):
            assert_valid_states(rho)


@pytest.mark.filterwarnings("ignore::fastpurity.TailWarning")
@pytest.mark.parametrize(
    "make", [fp.purity_distribution, fp.radial_distribution, fp.renyi2_distribution]
)
@given(data=st.data())
def test_distributions(make, data):
    ensemble = Valid(st.sampled_from(ENSEMBLES), ["bures", fp.Induced(1)])
    for _, law in results(data, make, dim=DIM_FROM_2, ensemble=ensemble):
        for used, below in results(data, law.cdf, x=st.floats() | UNIT):
            x = used["x"]
            density, quantile = law.pdf(x), law.ppf(x)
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
STATE = st.builds(fp.random_states, st.sampled_from([1, 2, 4, 4, 6]), size=SIZE, rng=SEED)
DIMS = st.none() | st.sampled_from([(2, 2), (3, 2), (1, 2), (2, 1, 3)])
UNRELATED = {"dims": DIMS} | dict.fromkeys(["rho", "sigma", "matrix"], STATE | OBJECT)
TWO_QUBITS = {"chsh", "concurrence", "delta_le_prime", "entanglement_of_formation"}
TWO_SUBSYSTEMS = {"complementary_information", "realignment_norm"}
NEVER_NEGATIVE = {*catalogue.number_names(), *catalogue.number_names(states=2)} - {
    "delta_le",
    "ppt_margin",
}


@st.composite
def measure_arguments(draw, name, taken):
    """Arguments that fit each other and the measure, within the table of docs/measures.md."""
    level, measured = st.sampled_from([2, 3, 1]), draw(st.integers(0, 1))
    wrong_states, wrong_dims = [], []
    if name in TWO_QUBITS:
        dims, wrong_states = [2, 2], [states(2), states(6)]
    elif name == "pauli_vector":
        dims, wrong_states = [2] * draw(st.integers(0, 3)) or [1], [states(6)]
    elif name in TWO_SUBSYSTEMS or "measured" in taken:
        dims = [draw(level), draw(level)]
        if "measured" in taken:
            dims[measured] = 2
            wrong_dims = [dims[::-1]] if dims != [2, 2] else []
        wrong_dims.append([*dims, 1])
    else:
        dims = draw(st.lists(level, min_size=2 if "dims" in taken else 1, max_size=3))
    n, size, kind = math.prod(dims), draw(SIZE), draw(st.none() | WRAPPER)
    state = states(n, size) | states(n)
    if kind:
        state = states(n).map(lambda rho: kind(rho, dims[::-1] if kind is Claimed else dims))
    elif math.isqrt(n) ** 2 != n and name != "apply_channel":
        wrong_dims.append(None)
    implied = kind or dims == [dims[0]] * 2
    subsystem = draw(st.integers(0, len(dims) - 1))
    length = draw(st.sampled_from([1, 4, 16])) - (name == "from_gell_mann_vector")
    arguments = {
        "rho": Valid(state, wrong_states),
        "sigma": Valid(state, [states(n + 1)]),
        "matrix": state,
        "dims": Valid(
            st.sampled_from([dims, None]) if implied else dims, [[*dims, 2], *wrong_dims]
        ),
        "keep": Valid(subsystem, [len(dims)]),
        "subsystem": Valid(subsystem, [len(dims)]),
        "measured": Valid(measured, [2]),
        "operators": Valid(np.eye(n), [np.eye(n + 1)]),
        "kraus": Valid(np.eye(dims[subsystem])[None], [np.eye(dims[subsystem] + 1)[None]]),
        "v": Valid(st.lists(UNIT, min_size=length, max_size=length), [[0.5] * (length + 1)]),
        "tol": st.none() | UNIT,
        "order": st.floats(0, 9),
        "effort": Valid(st.floats(1e-3, 1e-2), [2e6]),
        "base": Valid(st.floats(1.1, 10), [1]),
        "root": st.booleans(),
        "workers": DRAW["workers"],
    }
    return {key: arguments[key] for key in taken if key != "check"}


def test_delta_le_prime_at_a_huge_tolerance():
    fp.measures.delta_le_prime(np.eye(4) / 4, tol=1e308)


@pytest.mark.portable
@pytest.mark.parametrize("name", fp.measures.__all__)
@settings(max_examples=50)
@given(data=st.data())
def test_measures(name, data):
    measure = getattr(fp.measures, name)
    arguments = data.draw(measure_arguments(name, list(inspect.signature(measure).parameters)))
    for used, values in results(data, measure, UNRELATED | {"v": st.lists(UNIT)}, **arguments):
        # A tolerance narrows the support of σ, outside which the relative entropy is infinite.
        assert np.isfinite(values).all() or (name == "relative_entropy" and used["tol"])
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


@pytest.mark.slow
def test_those_objects_under_bounds_checking(request, tmp_path):
    """A read outside an array need not crash, so here every index is tested."""
    tests = [f"{request.path}::test_an_objects_dims_are_used_only_if_they_fit"]
    tests += [
        f"{request.path}::test_measures[{name}]" for name in ("partial_trace", "realignment_norm")
    ]
    command = "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests
    assert "3 passed" in output_of(start_python(*command, cwd=tmp_path, NUMBA_BOUNDSCHECK=1))


def at_level(k, **others):
    return {"k": k, "purity_above": purity_at(k + 1), **others}


def polar_coordinates(spectrum):
    radius, angles = fp.chamber.to_angles(spectrum)
    doubtful = {"radius": UNIT, "angles": st.lists(UNIT, max_size=3)}
    return {"radius": Valid(radius, [1]), "angles": angles, "doubtful": doubtful}


def level_purities(n):
    falling = st.tuples(*(st.floats(1 / k, 1) for k in range(2, n + 1))).map(np.minimum.accumulate)
    return {"purities": Valid(falling, [[], [0.4], [0.6, 0.9]])}


def uniforms(n):
    u = Valid(st.tuples(*[UNIT] * (n - 2)), [[0.5] * (n - 1)])
    return {"dim": n, "purity": purity_at(n), "u": u}


def perturbation(n):
    rho, size = states(n - 1), SIZE
    if n % 2:
        rho, size = states(n - 1, 3), Valid(st.sampled_from([None, 3, (2, 3)]), [2])
    return {"rho": rho, "strength": UNIT, "size": size, "rng": SEED, "doubtful": {"rho": STATE}}


LEVEL = st.integers(2, 7)
ANY_DIM = st.just({"dim": DIM})
SPECTRA = st.just({"spectra": Valid(spectra(2), [[1.0]])})
OTHERS = {
    fp.chamber.basis: ANY_DIM,
    fp.chamber.vertices: ANY_DIM,
    fp.chamber.to_angles: SPECTRA,
    fp.chamber.to_purities: SPECTRA,
    fp.chamber.from_angles: spectra(2).map(polar_coordinates),
    fp.chamber.from_purities: LEVEL.map(level_purities),
    fp.chamber.cosine_bounds: LEVEL.map(at_level),
    fp.chamber.cosine_ppf: LEVEL.map(lambda k: at_level(k, q=UNIT)),
    fp.chamber.cosine_cdf: LEVEL.map(lambda k: at_level(k, x=UNIT)),
    fp.chamber.from_uniforms: LEVEL.map(uniforms),
    fp.radial_cdf: st.just({"dim": DIM_FROM_2, "radius": UNIT}),
    fp.bounds.entropy_range: DIM.map(lambda dim: {"dim": dim, "purity": purity_at(np.prod(dim))}),
    fp.bounds.max_mutual_information: LEVEL.map(lambda d: {"d": d, "purity": purity_at(d * d)}),
    fp.bounds.max_concurrence: st.just({"purity": purity_at(4)}),
    fp.families.werner: LEVEL.map(lambda d: {"d": d, "p": st.floats(-1 / (d * d - 1), 1)}),
    fp.families.perturb: LEVEL.map(perturbation),
}


@pytest.mark.parametrize("function", OTHERS)
@given(data=st.data())
def test_finite_results(function, data):
    for used, result in results(data, function, **data.draw(OTHERS[function])):
        # As in SciPy, a CDF and its inverse answer NaN to a NaN, or to a q that is no probability.
        free = np.asarray(used.get("q", used.get("x", used.get("radius", 0))), float)
        for part in result if isinstance(result, tuple) else [result]:
            assert np.isfinite(part).all() or not np.all((free >= 0) & (free <= 1))


@given(spectra(2))
def test_chamber_maps_round_trip(spectrum):
    assert_close(fp.chamber.from_angles(*fp.chamber.to_angles(spectrum)), np.sort(spectrum)[::-1])
