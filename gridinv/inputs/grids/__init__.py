"""Read the grids of atmospheric models from the files that the models themselves use."""
