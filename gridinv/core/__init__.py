"""Basics that every other package uses: errors, names, units, the calendar and spherical geometry."""
