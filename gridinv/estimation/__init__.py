"""Totals from activity and factors, and their uncertainty. The gridding sees only a table of totals.

Tables are read (``reading``, ``units``, ``keys``, ``distribution``), checked and changed by a scenario
(``quantities``), joined (``join``) and multiplied out (``formula``, ``totals``). ``sampling`` draws the
totals again and again, and ``percentiles`` sums those draws by region, sector and cell.
"""
