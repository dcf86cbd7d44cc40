"""Readers of tables, rasters and vector files. They do not depend on what the data mean."""
