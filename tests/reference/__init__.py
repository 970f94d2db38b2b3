"""Slow, plain readings of the semantics that share no evaluation code with the product."""
