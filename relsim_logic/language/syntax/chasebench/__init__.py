"""ChaseBench's scenarios."""
