"""General MIDI instruments, so that a song sounds like a song without its plugins."""
