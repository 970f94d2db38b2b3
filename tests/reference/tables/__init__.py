"""The meaning of rules over tables, properties and parallel edges, written from the design by nested loops.

A database is a set of facts, each of them a kind, a name and values. A value is text, or None for null.

    ("edge", label, source, target, identity)    ("type", name, node)
    ("row", table, value, ...)                   ("property", name, element, value)

No edge's identity is a node or a value. While an image is being written it may be one, and so the
properties of edges are then of the kind "edge property".
"""
