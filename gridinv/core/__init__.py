"""What every other package uses: errors, names, units, the calendar and the sphere."""
