"""Running core rules on data: joins, the fixpoint, the chase, and the pyDatalog back end."""
