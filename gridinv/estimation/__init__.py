"""Bottom-up estimation of emission totals from activity data and emission factors.

The tables are read (``reading``, ``keys``, ``distributions``), checked and scaled for a scenario
(``quantities``), joined (``join``) and multiplied (``formula``, ``totals``). The result is an ordinary table
of totals, which is all that the allocation needs. ``gridinv.uncertainty`` computes their uncertainty.
"""
