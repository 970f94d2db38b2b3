"""Experiments and exploration: robustness, evaluation, discovery, generators, drawings."""
