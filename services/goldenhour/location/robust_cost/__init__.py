"""A given plan's cost in its worst scenario, under the worst delays."""
