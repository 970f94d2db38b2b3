"""Ranking many queries: in threads, on a cluster, and across interruptions."""
