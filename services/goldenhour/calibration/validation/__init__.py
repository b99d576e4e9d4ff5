"""Simulated responses beside recorded ones, and the report on them."""
