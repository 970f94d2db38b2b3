"""From scores to the best few of each query."""
