"""Similarity queries: a file for each measure, the ranking of their scores, and the jobs that rank many nodes.

Start at `query.py`. Imports go one way: `jobs/` uses `ranking/`, which uses `measures/`.
"""
