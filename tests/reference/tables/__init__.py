"""The meaning of rules over tables, properties and parallel edges, written from the design by nested loops.

A database is a set of facts, each of them a kind, a name and values. A value is text, or None for null.

    ("edge", label, source, target, identity)    ("type", name, node)
    ("row", table, value, ...)                   ("property", name, element, value)
"""
