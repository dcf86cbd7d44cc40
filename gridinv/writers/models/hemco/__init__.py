"""Files for HEMCO, the emissions component of GEOS-Chem."""
