"""A file for each measure. Each turns counts into rows of scores."""
