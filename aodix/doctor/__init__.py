"""Finds damage in projects, mends it, and compares projects."""
