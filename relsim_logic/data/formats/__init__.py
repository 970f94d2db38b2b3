"""A file for each format, and `registry.py`, which lists them.

A reader takes a `Source`, and gives sheets of edges and of nodes. A writer keeps all that the registry
says its format holds, or refuses.
"""
