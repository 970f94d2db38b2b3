"""Implication, composition, inverses, translation and expansion."""
