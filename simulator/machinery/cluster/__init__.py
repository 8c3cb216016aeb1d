"""Runs chunks of work on a dask.distributed cluster."""
