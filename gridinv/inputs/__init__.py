"""What a recipe names, read and validated: masses are in kg, and positions in longitude and latitude."""
