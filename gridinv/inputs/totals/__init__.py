"""Tables of emission totals."""
