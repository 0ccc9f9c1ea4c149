"""Large tables on disk: shared, bounded, and never a source of wrong values."""

import mmap
import os
import sys

import numpy as np
import pytest

from fastpurity._tables import cache, disk, level_functions
from fastpurity._tables.levels import level_tables


@pytest.fixture
def tables(tmp_path, monkeypatch):
    """A function that gets the tables of dimension 64 as a new process would, and counts builds."""
    monkeypatch.setattr(disk.disk_cache, "folder", lambda: tmp_path)

    def build(dim):
        fetch.builds += 1
        return level_tables.build(dim)

    def fetch():
        return cache.cached_tables(build)(64)

    fetch.builds = 0
    return fetch


def test_built_once_and_then_mapped(tables):
    fresh = level_tables.build(64).tobytes()
    assert tables().tobytes() == (found := tables()).tobytes() == fresh
    assert tables.builds == 1
    assert isinstance(found.base.obj, mmap.mmap)
    assert found.ctypes.data % 64 == 0


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:9],
        lambda data: data[: len(data) // 2],
        lambda data: data + b"\0" * 8,
        lambda data: data[:9999] + bytes([data[9999] ^ 1]) + data[10_000:],
    ],
)
def test_damage_costs_one_build(damage, tables, tmp_path):
    expected = tables().tobytes()
    (path,) = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert tables().tobytes() == tables().tobytes() == expected
    assert tables.builds == 2


def test_a_disk_that_cannot_be_written_costs_a_build_each_time(tables, tmp_path, monkeypatch):
    monkeypatch.setattr(disk.disk_cache, "folder", lambda: tmp_path / "missing")
    assert tables().tobytes() == tables().tobytes() == level_tables(64).tobytes()
    assert tables.builds == 2


def test_the_least_recently_used_make_room(tables, tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "BUDGET", 2500)
    for age, name in enumerate("abac"):
        disk.stored(name, lambda: np.ones(100))
        os.utime(next(tmp_path.glob(f"{name}-*")), (age, age))
    disk.stored("d", lambda: np.ones(100))
    assert disk.stored("huge", lambda: np.ones(999)).sum() == 999
    assert sorted(path.name[0] for path in tmp_path.iterdir()) == ["a", "c", "d"]


@pytest.mark.parametrize("watched", [False, True])
def test_a_long_build_shows_progress_to_a_person(watched, tables, monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: watched)
    first, again = level_functions.last_level(300), level_functions.last_level(300)
    assert ("tables for dimension 301" in capsys.readouterr().err) == watched
    assert np.array_equal(first.rows, again.rows)
