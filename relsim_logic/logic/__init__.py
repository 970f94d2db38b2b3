"""What rules mean: the core form, lowering into it, and the laws of a schema with its mapping. Trusted."""
