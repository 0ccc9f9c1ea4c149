"""glibc reads its settings as a process starts, so each case has a process of its own."""

import platform

import pytest

import fastpurity as fp
from checks import run_script
from hosts import distributed, local_cluster

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc")

DASKS_DEFAULT = {"MALLOC_TRIM_THRESHOLD_": 65536}


@pytest.mark.parametrize(
    ("variables", "before_during_after"),
    [
        (DASKS_DEFAULT, "True False True"),
        (DASKS_DEFAULT | {"MALLOC_MMAP_THRESHOLD_": 2**18}, "True True True"),
        ({"MALLOC_TRIM_THRESHOLD_": 0}, "True True True"),
        ({"MALLOC_TRIM_THRESHOLD_": 2**30, "MALLOC_MMAP_THRESHOLD_": 2**24}, "False False False"),
    ],
)
def test_only_dasks_default_is_lifted_and_it_is_put_back(variables, before_during_after, tmp_path):
    source = """
        import resource, numpy as np
        from fastpurity._parallel.heap import keeping_freed_memory

        def gets_fresh_pages():
            faults = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
            for _ in range(100):
                np.ones(2**17)
            return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - faults > 1000

        before = gets_fresh_pages()
        with keeping_freed_memory():
            during = gets_fresh_pages()
        print(before, during, gets_fresh_pages())
    """
    assert run_script(tmp_path, source, **variables) == before_during_after


def test_a_dask_worker_reuses_its_pages(tmp_path):
    def faults():
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_minflt

    study = "negativity", fp.Sampler((2, 2), 0.6, rng=1), 2**23
    eigenvalue_pages = 2**23 * 4 * 8 // 4096
    with local_cluster(tmp_path, 1, 1) as cluster, distributed.Client(cluster) as client:
        fp.estimate(*study, client=client)
        before = client.submit(faults, pure=False).result()
        fp.estimate(*study, client=client)
        assert client.submit(faults, pure=False).result() - before < eigenvalue_pages / 4
