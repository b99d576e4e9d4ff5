"""Comparing simulated responses with recorded ones, and reporting the error."""
