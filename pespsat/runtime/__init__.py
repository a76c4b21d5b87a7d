"""Deadlines, threads, child processes and Dask, and all that differs between operating systems."""
