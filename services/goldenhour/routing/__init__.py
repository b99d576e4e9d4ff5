"""Snapping, fastest and robust routes, matrices and reach."""
