"""Mappings and constraints as queries in other languages."""
