"""The grids of atmospheric models, from the files that define them for the models themselves."""
