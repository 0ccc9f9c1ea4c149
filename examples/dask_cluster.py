"""The PPT share of Hilbert-Schmidt states, on worker processes. Needs the extra `dask`."""

from distributed import Client, LocalCluster

import fastpurity as fp

if __name__ == "__main__":
    states = fp.Sampler((2, 2), ensemble="hilbert-schmidt", rng=1).to_dask(2_000_000)
    # Dask supplies the parallelism, so each task keeps to one thread.
    is_ppt = states.map_blocks(fp.measures.is_ppt, workers=1, drop_axis=(1, 2), dtype=bool)

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster):
        print(f"PPT share: {is_ppt.mean().compute():.4f} (8/33 = {8 / 33:.4f})")
