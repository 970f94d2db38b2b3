"""Running core rules on data: joins, the fixpoint, the chase, provenance, and the pyDatalog back end."""
