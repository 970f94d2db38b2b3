"""From a pattern to a plan, and from the plan to exact counts by sparse matrices."""
