"""Renders audio through a song's own plugins, which run in child processes. See docs/audio.md."""
