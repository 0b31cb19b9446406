"""dask graphs over arrays without labels."""
