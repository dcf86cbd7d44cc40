"""Files for a GIS: GeoTIFF and GeoPackage."""
