"""What to do about a `no`: constraints for the source schema, and mends of the mapping."""
