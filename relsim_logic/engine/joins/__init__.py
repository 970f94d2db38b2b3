"""Joins of integer columns. This layer knows nothing of patterns or rules."""
