"""Dask makes glibc return freed memory at once, which must not slow a worker down."""

import platform

import pytest

import fastpurity as fp
from hosts import distributed, local_cluster

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc")


@pytest.mark.slow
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
