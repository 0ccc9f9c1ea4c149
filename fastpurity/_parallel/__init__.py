"""Doing work in parallel: threads, BLAS, chunks, and the runner with its Dask cluster."""
