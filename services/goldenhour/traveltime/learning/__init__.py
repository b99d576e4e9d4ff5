"""Fitting the forest, and measuring it beside its rivals on held-out trips."""
