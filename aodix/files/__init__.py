"""Finding, reading and writing files: the only way to the disk."""
