"""The studies' numbers obey the exact results that their figures draw beside them."""

import functools

import numpy as np
import pytest

import fastpurity as fp
from checks import SIGMAS, assert_close, run_script
from fastpurity.studies.tables import groups, rows


@functools.cache
def computed(study):
    return fp.studies.compute(study, size=10_000)


def test_chamber_samples_lie_on_their_spheres():
    table = fp.studies.compute("chamber", size=2000)["samples"]
    assert_close(
        table["c2"] ** 2 + table["c3"] ** 2 + table["c4"] ** 2, table["purity"] - 1 / table["dim"]
    )
    inside = rows(table, dim=3)["in_chamber"]
    assert abs(inside.mean() - 1 / 6) < SIGMAS * inside.std() / np.sqrt(len(inside))


def test_purity_histogram_and_interval_probabilities():
    tables = fp.studies.compute("purity")
    found, expected = tables["histogram"]["unconstrained"], tables["histogram"]["expected"]
    assert (np.abs(found - expected) < SIGMAS * np.sqrt(expected + 1)).all()
    assert sorted(tables["histogram"]["fixed"])[-11:] == [0] + [1000] * 10
    assert_close(rows(tables["shares"], dim=4)["percent"][:3], [30.2300, 54.5303, 15.2397], 5e-5)


def test_induced_densities_integrate_to_their_cdfs():
    for _, by_dim in groups(fp.studies.compute("induced")["purity"], "dim"):
        for _, curve in groups(by_dim, "ancilla"):
            steps = np.diff(curve["purity"]) * (curve["pdf"][1:] + curve["pdf"][:-1]) / 2
            assert_close(np.cumsum(steps), curve["cdf"][1:], 1e-3)


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("study", "measure", "bound"),
    [
        ("entanglement", "concurrence", "max_concurrence"),
        ("entanglement", "log_negativity", "max_log_negativity"),
        ("entanglement", "delta_le", "max_delta_le"),
        ("entanglement", "discord", "correlation_limit"),
        ("entanglement", "classical_correlation", "correlation_limit"),
        ("information", "max_qmi", "max_qmi"),
    ],
)
def test_sample_maxima_stay_under_their_bounds(study, measure, bound):
    tables = computed(study)
    maxima, bounds = tables["maxima"], tables["bounds"]
    limit = np.interp(maxima["purity"], bounds["purity"], bounds[bound])
    assert (maxima[measure] <= limit).all()
    assert maxima[measure][-1] > 0.9 * limit[-1]


def test_searches_meet_the_exact_bounds():
    found = computed("entanglement")["searched"]
    assert_close(found["concurrence"], fp.bounds.max_concurrence(found["purity"]), 1e-3)
    assert_close(found["delta_le"], (4 * found["purity"] - 1) / 3, 1e-8)


def test_entanglement_starts_at_the_papers_boundary():
    tables = fp.studies.compute("boundary", size=1)
    assert_close(tables["onset"]["purity"], 1 / (tables["onset"]["dim"] - 1), 1e-8)
    assert_close(tables["onset"]["least_margin"], 0, 1e-8)
    assert_close(
        rows(tables["negativity"], purity=1)["negativity"], [0.5, 0.5, 1, 0.5, 1, 0.5, 1.5]
    )


def test_werner_curves():
    table = fp.studies.compute("werner")["curves"]
    assert_close(table["delta_le"], table["p"] ** 2)
    assert np.array_equal(table["log_negativity_over_log_d"] > 0, table["p"] > 1 / (table["d"] + 1))


@pytest.mark.slow
def test_every_state_is_ppt_up_to_the_line():
    table = fp.studies.compute("ppt", size=300)["shares"]
    separable = table["purity"] <= 1 / (table["dim_a"] * table["dim_b"] - 1)
    assert (table["share"][separable] == 1).all()
    assert table["share"].min() == 0
    assert_close(table["share"].clip(table["low"], table["high"]), table["share"])


def test_separability_divides_up_the_states():
    table = fp.studies.compute("separability", size=6000)["probabilities"]
    kinds = "separable", "ppt_entangled", "undecided"
    assert_close(sum(table[kind] for kind in kinds) + table["npt"], 1)
    some = table["tested_states"] > 0
    for kind in kinds:
        fraction, low, high = (table[f"{kind}_given_ppt{end}"] for end in ("", "_low", "_high"))
        assert np.array_equal(np.isnan(fraction), ~some)
        assert_close(fraction.clip(low, high)[some], fraction[some])
    for _, system in groups(table, "system"):
        assert system["separable"][0] == 1  # The maximally mixed state
        assert system["npt"][-1] > 0.99
    assert rows(table, system="2x2x2")["ppt_entangled"].any()


def test_optional_packages_load_on_first_use_and_are_named_if_missing(tmp_path):
    source = """
        import sys
        sys.modules["matplotlib"] = sys.modules["dask"] = None
        import fastpurity as fp
        assert not {"scipy.stats", "tqdm"} & set(sys.modules)
        fp.studies.compute("chamber", size=9)
        for call in lambda: fp.studies.run("ppt", "out"), lambda: fp.Sampler(2).to_dask(9):
            try:
                call()
            except ImportError as error:
                print(str(error).split()[-1])
    """
    assert run_script(tmp_path, source).split() == ['"plot"', '"dask"']
