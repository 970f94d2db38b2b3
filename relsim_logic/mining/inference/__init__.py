"""`infer`: the mapping between two dumps. `search.py` has the order of the work."""
