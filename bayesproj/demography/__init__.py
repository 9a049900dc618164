"""History, age grids, life tables and graduation, in NumPy and xarray only."""
