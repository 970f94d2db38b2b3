"""Similarity as users ask for it: with filters, through a mapping, or expanded."""
