"""What the package assumes of its host. macOS, SLURM and cluster file systems are simulated."""

import errno
import os
import platform
import threading
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest
import scipy

import fastpurity as fp
from checks import output_of, run_script, start_python, wait_until
from fastpurity._checks import limits
from fastpurity._files.records import SavePaths
from fastpurity._parallel import blas, progress, threads
from fastpurity.storage._locking import sole_writer
from fastpurity_kernels.compiler import fortran
from hosts import WINDOWS, needs_fork, require

SAMPLER = fp.Sampler(4, 0.9, rng=1)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("user_owns_blas", [False, True])
def test_any_thread_gets_the_same_bits_and_blas_is_left_as_it_was(user_owns_blas, tmp_path):
    require("dask.array")
    source = f"""
        import numpy as np, scipy.linalg, threadpoolctl, fastpurity as fp
        from concurrent.futures import ThreadPoolExecutor

        def counts():
            found = threadpoolctl.threadpool_info()
            return [library["num_threads"] for library in found if library["user_api"] == "blas"]

        if {user_owns_blas}:
            threadpoolctl.threadpool_limits(2, "blas")
        before, sampler = counts(), fp.Sampler(300, 0.5, rng=1)
        expected = sampler[:4]
        with ThreadPoolExecutor(2) as pool:
            found = np.array(list(pool.map(sampler.__getitem__, range(4))))
        lazy = fp.Sampler(4).to_dask(100_000, 25_000)
        lazy.map_blocks(fp.measures.concurrence, workers=1, drop_axis=(1, 2), dtype=float).compute()
        on_dask = sampler.to_dask(4, 1).compute()
        print((found == expected).all(), (on_dask == expected).all(), counts() == before)
        with ThreadPoolExecutor(1) as pool:
            pool.submit(threadpoolctl.threadpool_limits, 1, "blas").result()
            print(set(counts()) == {{1}} or {user_owns_blas})  # We did not take OpenBLAS from them.
    """
    assert run_script(tmp_path, source).split() == ["True"] * 4


class PerThreadLibrary(threading.local):
    internal_api, num_threads = "mkl", 8

    def set_num_threads(self, count):
        self.num_threads = count


def test_a_limit_for_each_thread_is_set_on_each_thread(monkeypatch):
    library, seen = PerThreadLibrary(), []
    monkeypatch.setattr(blas, "_libraries", lambda: [library])
    fp.estimate(
        lambda rho: seen.append(library.num_threads) or rho[:, 0, 0].real, SAMPLER, 1e6, workers=2
    )
    assert (set(seen), library.num_threads) == ({1}, 8)
    monkeypatch.setattr(blas, "_libraries", list)  # Accelerate has no limit.
    assert fp.random_states(257, size=2).shape == (2, 257, 257)


def test_the_start_method_stays_the_users_to_choose(tmp_path):
    source = """
        import multiprocessing, fastpurity as fp
        fp.random_states(4, 0.9, 1e5)
        fp.estimate("entropy", fp.Sampler(4), 1e6, progress=True)
        multiprocessing.set_start_method("spawn")
        fp.random_states(4, 0.9, 1e5)
        print(multiprocessing.get_start_method())
    """
    assert run_script(tmp_path, source, NUMBA_NUM_THREADS=2) == "spawn"


@pytest.mark.slow
@needs_fork
def test_under_workqueue_a_users_prange_runs_beside_ours_and_in_a_forked_child(tmp_path):
    source = """
        import multiprocessing, threading, numba, numpy as np, fastpurity as fp

        @numba.njit(parallel=True, nogil=True)
        def theirs(count):
            total = 0.0
            for i in numba.prange(count):
                total += np.sqrt(i)
            return total

        theirs(9), fp.random_states(4, 0.9, 1e5)
        beside = threading.Thread(target=lambda: [theirs(10**7) for _ in range(50)])
        beside.start()
        while beside.is_alive():
            fp.random_states(4, 0.9, 1e5)
        child = multiprocessing.get_context("fork").Process(target=theirs, args=(99,))
        child.start(), child.join()
        print(child.exitcode)
    """
    assert (
        run_script(tmp_path, source, NUMBA_THREADING_LAYER="workqueue", NUMBA_NUM_THREADS=2) == "0"
    )


def test_without_the_jit_it_imports_and_a_call_says_why(tmp_path):
    source = """
        import numpy as np, fastpurity as fp
        for call in (
            lambda: fp.random_states(4, 0.9), lambda: fp.random_unitaries(300),
            lambda: fp.measures.entropy(np.eye(2) / 2), lambda: fp.purity_distribution(4),
            lambda: fp.jit.fill_states(None, 0, None),
        ):
            try:
                call()
            except RuntimeError as error:
                print("NUMBA_DISABLE_JIT" in str(error))
    """
    assert run_script(tmp_path, source, NUMBA_DISABLE_JIT=1).split() == ["True"] * 5


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc": "0::/slurm/job_7/step_0\n",
            "slurm/job_7/memory.max": "200000000\n",
            "slurm/job_7/step_0/memory.max": "max\n",
            "slurm/cpu.max": "50000 100000\n",
            "slurm/job_7/cpu.max": "max 100000\n",
        },
        {
            "proc": "5:memory:/slurm/job_7\n4:cpu,cpuacct:/slurm/job_7\n3:pids:/other\n",
            "memory/memory.limit_in_bytes": "9223372036854771712\n",
            "memory/slurm/job_7/memory.limit_in_bytes": "200000000\n",
            "cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
            "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
            "cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us": "100000\n",
            "cpu,cpuacct/slurm/job_7/cpu.cfs_period_us": "100000\n",
        },
        {"proc": "0::/elsewhere\n", "memory.max": "200000000\n", "cpu.max": "100000 100000\n"},
    ],
    ids=["version 2", "version 1", "container"],
)
def test_the_limits_of_the_process_own_control_group(files, tmp_path, monkeypatch):
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    monkeypatch.setattr(limits, "_MEMBERSHIPS", tmp_path / "proc")
    monkeypatch.setattr(limits, "_MOUNT", tmp_path)
    monkeypatch.setattr(limits, "cpu_quota", limits.cpu_quota.__wrapped__)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    with pytest.raises(MemoryError, match="stream it"):
        fp.random_states(4, size=1e6)
    assert (threads.allowed(None), threads.allowed(2)) == (
        1,
        min(2, numba.config.NUMBA_NUM_THREADS),
    )


def test_a_file_that_is_open_on_windows_keeps_its_record_and_the_new_run(tmp_path, monkeypatch):
    path, old, replace = tmp_path / "x.npy", fp.Sampler(2, rng=5), Path.replace
    fp.save(path, old, 9)

    def unless_open(source, target):
        if target == path:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", unless_open)
        with pytest.raises(
            PermissionError, match=r"x\.npy: .*close what has the file open.*resume"
        ):
            fp.save(path, SAMPLER, 99, overwrite=True)
    assert fp.Sampler.from_recipe(fp.load(path)[1]) == old
    with monkeypatch.context() as patch:
        patch.setattr(fp.Sampler, "states", None)  # Nothing is drawn again.
        fp.save(path, SAMPLER, 99, resume=True)
    assert np.array_equal(fp.load(path)[0], SAMPLER[:99])
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.skipif(WINDOWS, reason="needs fcntl")
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_file_system_without_locks(code, tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", unsupported)
    path, lock = tmp_path / "x.h5", tmp_path / "x.h5.lock"
    killed = f"import filelock, os; (held := filelock.SoftFileLock({str(lock)!r})).acquire()"
    output_of(start_python("-c", f"{killed}; os._exit(0)"))
    dead = lock.read_text()

    def is_refused():
        with pytest.raises(FileExistsError, match=r"delete .*x\.h5\.lock"):
            fp.save(path, SAMPLER, 9)

    for owner in dead.replace(platform.node(), "another-node"), "":
        lock.write_text(owner)
        is_refused()
    lock.unlink()
    with sole_writer(SavePaths.beside(path)):
        is_refused()
    lock.write_text(dead)
    fp.save(path, SAMPLER, 9)
    assert np.array_equal(fp.load(path)[0], SAMPLER[:9])
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(WINDOWS, reason="needs fcntl")
def test_a_file_system_without_locks_on_macos(tmp_path):
    source = """
        import errno, fcntl, os
        errno.ENOTSUP = 45  # EOPNOTSUPP is another number there.

        def unsupported(*_):
            raise OSError(45, "Operation not supported")

        def names_this_process(rho):
            seen.append(os.path.exists("x.h5.lock") and open("x.h5.lock").read().split()[0])
            return rho[:, 0, 0].real

        fcntl.flock, seen = unsupported, []
        import fastpurity as fp
        fp.save("x.h5", fp.Sampler(2), 9, labels=[names_this_process])
        print(seen[-1] == str(os.getpid()), len(fp.load("x.h5")[0]))
    """
    assert run_script(tmp_path, source) == "True 9"


def test_a_reader_that_holds_the_record_for_a_moment_does_not_end_the_run(tmp_path, monkeypatch):
    """On Windows the refusals are real, and elsewhere they are simulated."""
    path, readers, refusals, replace = tmp_path / "x.h5", [], [], Path.replace

    def open_the_record(rho):
        if not readers and (record := tmp_path / "x.h5.partial.json").exists():
            readers.append(record.open())
        return rho[:, 0, 0].real

    def watched(source, target):
        try:
            if not WINDOWS and readers and not readers[0].closed:
                raise PermissionError(errno.EACCES, "Access is denied")
            return replace(source, target)
        except PermissionError:
            refusals.append(target)
            if len(refusals) == 3:
                readers[0].close()
            raise

    monkeypatch.setattr(Path, "replace", watched)
    if not WINDOWS:
        monkeypatch.setattr("fastpurity_kernels.compiler.drafts._PAUSES", [0.001] * 3)
    fp.save(path, SAMPLER, 99, labels=[open_the_record])
    assert len(refusals) == 3
    assert np.array_equal(fp.load(path)[0], SAMPLER[:99])


@pytest.mark.skipif(not WINDOWS, reason="only Windows cannot replace an open file")
def test_a_file_that_load_has_mapped_is_replaced_once_it_is_closed(tmp_path):
    fp.save(path := tmp_path / "x.npy", fp.Sampler(2, rng=5), 9)
    old = fp.load(path)[0]
    with pytest.raises(PermissionError, match=r"close what has the file open.*resume"):
        fp.save(path, SAMPLER, 99, overwrite=True)
    assert np.array_equal(old, fp.Sampler(2, rng=5)[:9])
    del old
    fp.save(path, SAMPLER, 99, resume=True)
    assert np.array_equal(fp.load(path)[0], SAMPLER[:99])


def test_the_machines_memory_is_known():
    assert 2**28 < limits.memory() <= require("psutil").virtual_memory().total


@pytest.mark.parametrize(
    "command", ["measure in.npy purity", "sample --dim 2 --size 1", "sweep purity --dim 2 --size 1"]
)
def test_a_read_only_folder_is_blamed_on_the_users_file(command, run, monkeypatch):
    def denied(path, *_, **__):
        raise PermissionError(errno.EACCES, "Permission denied", str(path))

    def only_reading(path, mode="r", *arguments, opened=Path.open, **options):
        return (opened if mode in ("r", "rb") else denied)(path, mode, *arguments, **options)

    np.save("in.npy", SAMPLER[0])
    # Permissions do not stop root, and Windows ignores a folder's read-only flag.
    monkeypatch.setattr(os, "open", denied)
    monkeypatch.setattr(Path, "open", only_reading)
    message = run(f"{command} -o out.npy", fails=True)
    assert "cannot write out.npy: Permission denied; choose a folder" in message


def test_lapack_with_64_bit_integers_is_refused(monkeypatch):
    built = {"Build Dependencies": {"blas": {"cython blas ilp64": True}}}
    monkeypatch.setattr(scipy, "__config__", SimpleNamespace(CONFIG=built))
    with pytest.raises(RuntimeError, match="64-bit"):
        fortran.routine_named("blas", "dgemm", "zgemm")


def test_a_bars_clock_runs_while_nothing_finishes(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_REFRESH_SECONDS", 0.01)
    with progress.progress_bar(True, 5, unit_scale=False):
        capsys.readouterr()
        wait_until(lambda: "0/5" in capsys.readouterr().err)
    assert "fastpurity-progress" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    "setting", [{"OMP_PLACES": "threads"}, {"OMP_PLACES": "cores"}, {"OMP_PROC_BIND": "true"}]
)
@pytest.mark.parametrize("loader", ["fp.random_states(4, 0.9, 1e6)", "numba.get_num_threads()"])
def test_openmps_binding_leaves_our_threads_all_the_cores(setting, loader, tmp_path):
    if len(getattr(os, "sched_getaffinity", lambda _: ())(0)) < 2:
        pytest.skip("needs Linux and two cores")
    source = f"""
        import os, numba, fastpurity as fp
        from fastpurity._parallel import threads

        def cores(*_):
            return frozenset(os.sched_getaffinity(0))

        def note(rho):
            seen.add(cores())
            return rho[:, 0, 0].real

        job, seen = cores(), set()
        {loader}
        fp.estimate(note, fp.Sampler(4, rng=1), 1e5, workers=2)
        print(seen == set(threads.mapped(cores, range(9), 2)) == {{job}})
        print(cores() == job or {"numba" in loader})  # The user's own OpenMP may pin this thread.
        os.sched_setaffinity(0, {{max(job)}})
        print(set(threads.mapped(cores, range(9), 2)) == {{cores()}})
    """
    assert run_script(tmp_path, source, NUMBA_NUM_THREADS=2, **setting).split() == ["True"] * 3
