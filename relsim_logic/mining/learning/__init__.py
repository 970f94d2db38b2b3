"""`learn`: finding the patterns that lead from queries to their answers, and fitting their weights."""
