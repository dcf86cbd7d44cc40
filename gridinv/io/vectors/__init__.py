"""Vector files, and tables with a column of shapes."""
