"""Closed and slowed roads: where they are, and what they do to travel times."""
