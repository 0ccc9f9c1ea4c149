"""The command line under Windows' encodings, pipes, shells and limits. Most of it runs anywhere."""

import ast
import concurrent.futures
import io
import os
import sys

import numpy as np
import pytest

import fastpurity as fp
from checks import ROOT, output_of, start_python
from fastpurity._parallel import threads
from fastpurity.cli import _COMMANDS, compiling, main
from hosts import WINDOWS

STUDY = ["study", "werner", "--size", "9", "-o", "ρ é"]


@pytest.mark.parametrize(("encoding", "shown"), [("cp1252", r"\u03c1 é"), ("utf-8", "ρ é")])
def test_a_path_outside_the_encoding_of_a_pipe_is_escaped(encoding, shown, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe := io.BytesIO(), encoding))
    assert main(STUDY) == 0
    assert pipe.getvalue().decode(encoding).startswith(f"{shown}{os.sep}werner")
    assert list((tmp_path / "ρ é").glob("werner*"))


@pytest.mark.skipif(not WINDOWS, reason="needs Windows' code pages and console")
@pytest.mark.parametrize("device", ["pipe", "console", "legacy console"])
def test_such_a_path_on_windows_own_devices(device, tmp_path):
    program = f"""if True:
        import subprocess, sys
        screen = None if {device == "pipe"} else open("CONOUT$", "w")
        command = [sys.executable, "-m", "fastpurity", *{STUDY!a}]
        print(subprocess.run(command, stdout=screen, stderr=screen).returncode)
    """
    legacy = {"PYTHONLEGACYWINDOWSSTDIO": 1} if device == "legacy console" else {}
    *paths, status = output_of(start_python("-c", program, cwd=tmp_path, **legacy)).splitlines()
    assert (status, bool(paths)) == ("0", device == "pipe")


def test_help_and_messages_need_no_escapes(run):
    for command in "", *_COMMANDS:
        assert run(f"{command} --help").isascii()
    for path in (ROOT / "fastpurity").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            name = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
            if name.endswith(("Error", "warn", "report")):
                assert ast.unparse(node).isascii(), path


def test_a_reader_that_closes_the_pipe_causes_no_message(tmp_path):
    np.save(tmp_path / "x.npy", fp.random_states(2, size=100_000, rng=1))
    process = start_python("-m", "fastpurity", "measure", "x.npy", "purity", cwd=tmp_path)
    assert process.stdout.readline() == "purity\n"
    process.stdout.close()
    with process.stderr:
        assert (process.stderr.read(), process.wait()) == ("", 141)


def test_join_expands_a_wildcard_that_the_shell_did_not(run):
    for shard in range(3):
        run(f"sample --dim 2 --size 9 --seed 1 --shard {shard}/3 -o part{shard}.npy")
    run("join part*.npy -o part[0].npy")
    run("join part[0].npy -o all.npy")  # A file's own name goes before a pattern.
    assert np.array_equal(fp.load("all.npy")[0], fp.random_states(2, size=9, rng=1))
    assert "other*.npy" in run("join other*.npy -o x.npy", fails=True)


def test_an_output_that_ends_in_a_separator_is_a_folder(run):
    message = run(f"sweep purity --dim 2 --size 1 -o 'new{os.sep}'", fails=True)
    assert "it is a folder" in message


def test_compile_starts_no_more_processes_than_windows_allows(run, monkeypatch):
    def pool(count, *arguments, **options):
        concurrent.futures.ProcessPoolExecutor(count, *arguments, **options).shutdown()
        raise RuntimeError(f"{count} processes")

    monkeypatch.setattr(threads, "allowed", lambda workers: 128)
    monkeypatch.setattr(compiling, "ProcessPoolExecutor", pool)
    assert run("compile", fails=True).endswith("error: 61 processes")
