"""Read vector files, and tables with a column of WKT geometries."""
