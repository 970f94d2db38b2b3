"""What the titles of property-graph tools mean, wherever they stand: in a dialect's own files, or in a data frame."""
