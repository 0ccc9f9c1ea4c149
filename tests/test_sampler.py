"""`Sampler`: one endless sequence, the same by every route."""

import copy
import itertools
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastpurity as fp
from checks import LAWS, assert_mean


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_every_route_gives_the_same_states(law):
    sampler, expected = fp.Sampler(**law, rng=7), fp.random_states(**law, size=45, rng=7)
    recipe = json.loads(json.dumps(sampler.recipe))
    routes = [
        sampler.states(0, 45),
        sampler[:45],
        np.concatenate([sampler.states(0, 13), sampler[13:45]]),
        [sampler[index] for index in range(45)],
        list(itertools.islice(sampler, 45)),
        np.concatenate(list(sampler.batches(45, 7))),
        pickle.loads(pickle.dumps(sampler)).states(0, 45),
        fp.Sampler.from_recipe(recipe).states(0, 45),
    ]
    for found in routes:
        assert np.array_equal(found, expected)
        assert np.asarray(found).dtype == sampler.dtype


def test_spectra_and_out():
    sampler, out = fp.Sampler(5, 0.4, rng=1), np.zeros((20, 5))
    assert sampler.spectra(3, 23, out=out) is out
    assert np.array_equal(out, fp.random_spectra(5, 0.4, 23, rng=1)[3:])
    assert sampler.states(9, 9).shape == (0, 5, 5)


@pytest.mark.parametrize("start", [2**32 - 3, 10**15, 2**62 - 20])
def test_far_indices(start):
    sampler = fp.Sampler(4, 0.9, rng=1)
    far = sampler.states(start, start + 20)
    assert np.array_equal(far[11], sampler[start + 11])
    wrapped = sampler.states(start % 2**32, start % 2**32 + 20) if start > 2**32 else sampler[:20]
    assert len(np.unique(np.concatenate([far, wrapped])[:, 0, 0])) == 40


def test_a_state_handed_out_is_never_overwritten():
    sampler = fp.Sampler(4, 0.9, rng=1)
    assert np.array_equal(list(itertools.islice(sampler, 5000)), sampler[:5000])
    assert np.array_equal(np.concatenate(list(sampler.batches(100_000))), sampler[:100_000])


def test_immutable_and_small_in_a_pickle():
    sampler = fp.Sampler(64, 0.5, rng=1)
    sampler.states(0, 1)
    assert len(pickle.dumps(sampler)) < 600
    assert copy.deepcopy(sampler) == sampler != fp.Sampler(64, 0.5, rng=2)
    with pytest.raises(AttributeError, match="immutable"):
        sampler.dim = 3
    with pytest.raises(ValueError, match="read-only"):
        sampler.plan.key[0] = 0
    with pytest.raises(TypeError, match="send the Sampler"):
        pickle.dumps(sampler.plan)


def test_subsystem_sizes_travel_with_it_and_change_no_value():
    sampler, plain = fp.Sampler((2, 8), 0.5, rng=1), fp.Sampler(16, 0.5, rng=1)
    recipe = json.loads(json.dumps(sampler.recipe))
    copies = fp.Sampler.from_recipe(recipe), pickle.loads(pickle.dumps(sampler)), *sampler.spawn(1)
    assert [each.dims for each in (*copies, plain)] == [(2, 8)] * 3 + [None]
    assert sampler == plain
    assert np.array_equal(sampler[:3], plain[:3])
    assert repr(sampler).startswith("Sampler((2, 8), 0.5")


def test_a_generated_seed_can_be_used_again():
    sampler = fp.Sampler(3)
    assert fp.Sampler(3, rng=sampler.seed) == sampler != fp.Sampler(3)


def test_a_generator_is_advanced_once_and_then_forgotten():
    generator = np.random.default_rng(1)
    first, second = fp.Sampler(3, rng=generator), fp.Sampler(3, rng=generator)
    assert first == fp.Sampler(3, rng=1) != second


def test_spawned_samplers_are_independent():
    parent = fp.Sampler(2, 0.9, rng=1)
    family = [parent, *parent.spawn(3), *parent.spawn(3)[0].spawn(2)]
    values = [sampler[:20_000][:, 0, 0].real - 0.5 for sampler in family]
    for a, b in itertools.combinations(values, 2):
        assert_mean(a * b, 0)
    assert parent.spawn(2) == parent.spawn(5)[:2]


def test_threads_can_share_one():
    sampler = fp.Sampler(7, 0.3, rng=1)
    with ThreadPoolExecutor(8) as pool:
        parts = pool.map(lambda i: sampler.states(3000 * i, 3000 * i + 3000), range(16))
    assert np.array_equal(np.concatenate(list(parts)), sampler[:48_000])


def test_progress_goes_to_standard_error(capsys):
    assert sum(map(len, fp.Sampler(2).batches(1e3, 300, progress=True))) == 1000
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda s: s.states(5, 2), ValueError, "stop must be at least 5"),
        (lambda s: s.states(-1, 2), ValueError, "start"),
        (lambda s: s.states(0, 2**63), ValueError, "stop"),
        (lambda s: s.states(0, 10**15), MemoryError, "Sampler.batches"),
        (lambda s: s.states(0, 2, out=np.empty((3, 4, 4), complex)), ValueError, "shape"),
        (lambda s: s.states(0, 2, out=np.empty((2, 4, 4), np.complex64)), TypeError, "dtype"),
        (lambda s: s[-1], ValueError, "index"),
        (lambda s: s[3:], ValueError, "needs a stop"),
        (lambda s: s.batches(10, 0), ValueError, "batch_size"),
        (lambda s: s.batches(-1), ValueError, "total"),
        (lambda s: s.spawn(-1), ValueError, "n must"),
        (lambda s: fp.Sampler(4, [0.5, 0.6]), TypeError, "not an array"),
        (lambda s: s.from_recipe({**s.recipe, "stream_version": 0}), ValueError, "stream version"),
        (lambda s: s.from_recipe({**s.recipe, "seed": 2}), ValueError, "not come from its seed, 2"),
        (lambda s: s.from_recipe({**s.recipe, "key": "0" * 64}), ValueError, "its seed"),
        (lambda s: s.from_recipe({**s.recipe, "dims": [2, 3]}), ValueError, "do not multiply"),
        (lambda s: s.from_recipe({**s.recipe, "law": {"puriti": 1}}), ValueError, "'puriti'"),
        (lambda s: s.from_recipe({**s.recipe, "key": "00"}), ValueError, "recipe"),
    ],
)
def test_refusals(call, error, cause):
    with pytest.raises(error, match=cause):
        call(fp.Sampler(4, 0.9, rng=1))


def test_a_subclass_of_an_argument_makes_an_equal_sampler():
    class Band(fp.Between):
        pass

    sampler = fp.Sampler(4, Band(0.3, 0.5), rng=1)
    assert sampler == fp.Sampler(4, fp.Between(0.3, 0.5), rng=1) != fp.Sampler(4, 0.3, rng=1)
