"""Hosts VST2 plugins as Aodix does, in a process of their own, on requests from standard input.

This folder stands alone and uses only the standard library, since it also runs in a 32-bit Python that
knows nothing of aodix. Its modules therefore import each other relatively, and `start.py` begins it.
"""
