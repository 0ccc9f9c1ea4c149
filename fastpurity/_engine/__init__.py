"""From a checked law to filled arrays: plans, the driver, and Dask arrays."""
