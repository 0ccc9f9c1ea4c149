"""A `Sampler` in place of `dim` and `purity`, or the reverse: the error says which is wanted."""

import pickle

import numpy as np
import pytest

import fastpurity as fp

NAMES = {"fp": fp, "np": np, "qubits": fp.Sampler((2, 2), 0.6, rng=1)}


@pytest.mark.parametrize(
    "call",
    [
        "estimate('chsh', (2, 2), 0.6, 99)",
        "estimate('chsh', (2, 2), 0.6, total=99)",
        "estimate('chsh', (2, 2), [0.5, 0.7], 9)",
        "estimate('chsh', 4, 99, ensemble='hs')",
        "evaluate(['chsh'], dim=4, purity=0.6, total=9, rng=1)",
        "evaluate('chsh', 4, fp.Uniform(0.5, 1), 9)",
        "select('is_ppt', (2, 2), 0.6, size=9)",
        "save('x.npy', (2, 2), 0.6, 9)",
        "rare_share('chsh', (2, 2), 0.6, at_least=1)",
    ],
)
def test_a_dimension_in_place_of_a_sampler(call):
    with pytest.raises(TypeError, match=r"^sampler must be .*fp.Sampler\(dim, purity\).*fp.sweep"):
        eval(f"fp.{call}", NAMES)


@pytest.mark.parametrize(
    "call",
    [
        "sweep('chsh', qubits, 99)",
        "sweep('chsh', qubits, np.array([0.5, 0.7]), 9)",
        "maximize('chsh', qubits, rng=1)",
        "minimize('chsh', sampler=qubits)",
    ],
)
def test_a_sampler_in_place_of_a_dimension(call):
    with pytest.raises(TypeError, match=r"^dim must be a dimension and not a Sampler"):
        eval(f"fp.{call}", NAMES)


def test_the_tools_still_pickle():
    assert pickle.loads(pickle.dumps(fp.estimate)) is fp.estimate
