"""Rules over real data on our own joins, and rules over frozen facts on pyDatalog."""
