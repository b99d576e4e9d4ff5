"""Choosing sites and their ambulances together, so that the most calls are reached in time."""
