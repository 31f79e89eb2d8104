"""Ardour sessions."""
