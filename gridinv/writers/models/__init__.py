"""Emission files for GEOS-Chem (``hemco``), WRF-Chem and CMAQ.

``speciation`` maps the inventory's variables to a model's species. ``fields`` allocates those to time steps,
vertical layers and cells. ``balance`` checks the mass of each file when it is read back.
"""
