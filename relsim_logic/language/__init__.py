"""Immutable patterns, rules, schemas and mappings, and what follows from their syntax alone."""
