"""The comparison of two inventories, for `gridinv compare`."""
