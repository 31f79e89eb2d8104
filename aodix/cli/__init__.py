"""Thin commands: parse arguments, call the library, print.

Modules here import the library inside their functions, so that `--help` and each command load
only what they need.
"""
