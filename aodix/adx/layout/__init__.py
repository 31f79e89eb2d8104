"""Finds where each instance record starts and what shape it has. See docs/legacy-layout.md."""
