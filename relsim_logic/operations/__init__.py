"""Running rules on users' data: run, why, check, apply and repair."""
