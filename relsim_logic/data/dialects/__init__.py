"""A file for each dialect, and `known.py`, which lists them.

A format says how bytes make rows, as CSV does. A dialect says what one tool means by its rows and by the names
of its files. An input is recognised first, and then read by that dialect's rules alone.
"""
