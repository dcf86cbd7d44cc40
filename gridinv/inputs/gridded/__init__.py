"""Gridded inventories as inputs: ``layouts`` finds the fields in a file, and ``reading`` selects them."""
