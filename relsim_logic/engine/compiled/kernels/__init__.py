"""The compiled code. It is the same for every program, and so is compiled once and then loaded from a cache."""
