"""A file for each measure, and the kernels that rank their scores."""
