"""Node ids and one sparse matrix for each label; readers and writers."""
