"""Layers, tiles, dask and the Zarr store."""
