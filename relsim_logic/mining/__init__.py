"""Finding rules: the constraints that data obeys, and the layouts that they allow."""
