"""What the files for GEOS-Chem, WRF-Chem and CMAQ share.

``species`` turns layers into a model's species, with ``defaults`` where no table is given; ``fields``
spreads those over time steps, heights and cells; ``balance`` checks what a file holds when it is read back.
"""
