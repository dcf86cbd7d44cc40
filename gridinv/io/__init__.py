"""File formats: tables, rasters and vector files. Nothing here knows of emissions."""
