"""Similarity queries: a file for each measure, the ranking of their scores, and the jobs that rank many nodes."""
