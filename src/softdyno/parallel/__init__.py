"""Shares independent jobs among threads, or among the workers of a Dask cluster."""
