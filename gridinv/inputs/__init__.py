"""Read and validate the inputs of a recipe. Masses are in kg, and positions in longitude and latitude."""
