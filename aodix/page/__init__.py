"""Self-contained pages: one project, its routing graph, and the index of a folder."""
