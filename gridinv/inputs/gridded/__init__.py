"""Gridded inventories as inputs.

``files`` finds the files of a section and ``layouts`` the fields in each. ``selection`` keeps those that the
recipe asks for, ``field_units`` converts them to kg, and ``reading`` takes a section through these steps.
"""
