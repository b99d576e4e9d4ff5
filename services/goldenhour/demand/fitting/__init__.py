"""Fitting demand to a hospital survey or to a call log."""
