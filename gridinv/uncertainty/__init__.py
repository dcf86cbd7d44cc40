"""The uncertainty of the totals, by Monte Carlo sampling."""
