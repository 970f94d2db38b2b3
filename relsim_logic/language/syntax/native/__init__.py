"""Our own syntax, of patterns and rules files."""
