"""Rules as Datalog facts, and the programs in `rules/programs/` that derive things from them."""
