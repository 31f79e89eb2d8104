"""Brings other files into projects."""
