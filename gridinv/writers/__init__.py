"""The output files.

Each writer module has a function ``prepare``, which checks the recipe and may raise InputError. It returns
the function that writes the files, so that all checks are done before anything is written.
"""
