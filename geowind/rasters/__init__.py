"""Reading rasters, the pyramid of metric grids, and sampling it."""
