"""Experiments: robustness, evaluation, generated graphs and plots."""
