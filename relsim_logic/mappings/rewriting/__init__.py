"""Rewriting patterns: for another layout, or by a schema's constraints."""
