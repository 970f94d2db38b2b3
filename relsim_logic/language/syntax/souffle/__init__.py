"""The Datalog of `.dl` files, as Soufflé and its kin write it."""
