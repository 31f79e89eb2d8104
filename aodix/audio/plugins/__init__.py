"""Finds plugins, starts their host processes, and plays them."""
