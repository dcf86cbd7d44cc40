"""A module for each subcommand: its docstring is the help, with ``add_arguments(parser)`` and ``main(args)``.

They import the rest of gridinv inside ``main``, so that ``gridinv --help`` answers at once.
"""
