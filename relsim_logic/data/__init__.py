"""Graphs: how they are held, read, written and compared.

Start with `store.py`, which is what the other layers compute on; `graph.py` is its public face.
A file becomes sheets of text (`reading.py`, `formats/`), and sheets become a store (`building.py`).
`writing.py` goes the other way, and `comparison.py` says how two stores differ.
"""
