"""Closed and slowed roads: where they are, what they do to travel times, and their store."""
