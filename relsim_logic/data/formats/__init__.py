"""A file for each format. A reader gives sheets of edges and of nodes; a writer keeps every fact or refuses."""
