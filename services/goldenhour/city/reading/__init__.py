"""Readers of the files that a city is built from."""
