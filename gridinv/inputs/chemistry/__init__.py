"""The built-in chemistry: the species of the mechanisms, and the coefficients that lead to them."""
