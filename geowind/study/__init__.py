"""The study file, the data catalog, and the steps of a run."""
