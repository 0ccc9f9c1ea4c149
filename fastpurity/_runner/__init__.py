"""The one runner: it takes any `Work` through this thread, a pool of threads or a Dask cluster."""
