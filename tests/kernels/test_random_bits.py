"""The generators against known answers, and the vector functions against NumPy."""

import numpy as np
import pytest
from scipy import stats

import probes
from checks import assert_follows
from fastpurity_kernels.random.jumps import LONGEST_SKIP

pytestmark = pytest.mark.portable


def words(text):
    return np.array([int(word, 16) for word in text.split()], np.uint64)


# The known answers published with Random123, for Threefry-4x64-20.
@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ("0 " * 4, "0 " * 4, "09218ebde6c85537 55941f5266d86105 4bd25e16282434dc ee29ec846bd2e40b"),
        (
            "ffffffffffffffff " * 4,
            "ffffffffffffffff " * 4,
            "29c24097942bba1b 0371bbfb0f6f4e11 3c231ffa33f83a1c cd29113fde32d168",
        ),
        (
            "243f6a8885a308d3 13198a2e03707344 a4093822299f31d0 082efa98ec4e6c89",
            "452821e638d01377 be5466cf34e90c6c be5466cf34e90c6c c0ac29b7c97c50dd",
            "a7e8fde591651bd9 baafd0c30138319b 84a5c1a729e685b9 901d406ccebc1ba4",
        ),
    ],
)
def test_threefry(counter, key, expected):
    assert probes.threefry(words(key), words(counter)) == words(expected).tolist()


def test_xoshiro():
    # The first outputs of the authors' xoshiro256++ from the state (1, 2, 3, 4).
    assert probes.xoshiro(words("1 2 3 4"), 6) == [
        41943041,
        58720359,
        3588806011781223,
        3591011842654386,
        9228616714210784205,
        9973669472204895162,
    ]


def test_a_jump_lands_where_single_steps_do():
    state = words("243f6a8885a308d3 13198a2e03707344 a4093822299f31d0 082efa98ec4e6c89")
    steps = probes.xoshiro(state, LONGEST_SKIP + 4)
    for count in 0, 1, *range(255, LONGEST_SKIP, 255), 256, LONGEST_SKIP:
        assert probes.words_after_skipping(state, count) == steps[count : count + 4]


def test_uniforms_stay_clear_of_0_and_1():
    assert probes.uniform_from(words("0 0 0 0")) == 2.0**-53
    assert probes.uniform_from(words("0 0 0 ffffffffffffffff")) == 1 - 2.0**-53


def ulps(found, exact):
    return np.abs(found - exact) / np.spacing(np.abs(exact).astype(float))


def test_log_is_within_2_ulp(rng):
    x = np.concatenate(
        [
            rng.random(200_000),
            2.0 ** rng.uniform(-1000, 1000, 50_000),
            1 + rng.normal(size=10_000) * 1e-9,
            np.sqrt(0.5) + np.arange(-9, 9) * 2.0**-53,
            [1, 2.0**-53],
        ]
    )
    assert ulps(probes.elementary(x)[0], np.log(x.astype(np.longdouble))).max() <= 2


def test_expm1_and_log1p_are_within_4_ulp(rng):
    tiny = 2.0 ** rng.uniform(-900, 0, 50_000) * rng.choice([-1, 1], 50_000)
    seams = (np.arange(-9, 9)[:, None] + 0.5 + rng.normal(size=1000) * 1e-9).ravel() * np.log(2)
    x = np.concatenate([rng.uniform(-700, 700, 100_000), rng.normal(size=100_000), tiny, seams])
    exponential, logarithm = probes.expm1_and_log1p(x)
    exact = x.astype(np.longdouble)
    assert ulps(exponential, np.expm1(exact)).max() <= 4
    assert ulps(logarithm[x > -1], np.log1p(exact[x > -1])).max() <= 4


def test_sine_and_cosine_are_within_2_ulp(rng):
    near_axes = (np.arange(1, 4)[:, None] / 4 + rng.normal(size=(3, 1000)) * 1e-9).ravel()
    turns = np.concatenate([rng.random(200_000), near_axes, np.arange(1, 8) / 8])
    # Taking out whole quarter turns first is exact, so the oracle is accurate near the zeros too.
    quarters = np.round(4 * turns).astype(int)
    angle = (turns - quarters / 4) * 8 * np.arctan(np.longdouble(1))
    exact = (np.cos(angle) + 1j * np.sin(angle)) * np.array([1, 1j, -1, -1j])[quarters % 4]
    _, sine, cosine = probes.elementary(turns)
    assert ulps(sine, exact.imag).max() <= 2
    assert ulps(cosine, exact.real).max() <= 2


def test_phases_are_uniform_on_the_circle():
    cosine, sine = probes.phases(words("1 2 3 4"), 1_000_000)
    assert np.abs(np.hypot(cosine, sine) - 1).max() <= 2.0**-51
    assert_follows(np.arctan2(sine, cosine), stats.uniform(-np.pi, 2 * np.pi).cdf)


@pytest.mark.parametrize("shape", [0.5, 1.0, 1.5, 2.0, 7.5, 16.0, 16.5, 1024.0, 2.0**20])
def test_gamma_variates(shape):
    assert_follows(probes.gammas(words("1 2 3 4"), shape, 200_000), stats.gamma(shape).cdf)
