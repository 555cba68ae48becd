"""Dask: it schedules, moves data and retries, and the shard code and kernels do the work."""
