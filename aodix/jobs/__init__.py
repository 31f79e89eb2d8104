"""Whole jobs: convert, render, sample and rescue, with their options and the table of formats."""
