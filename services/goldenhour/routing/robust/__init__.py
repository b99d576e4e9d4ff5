"""A trip's worst case under a delay budget, from edge-disjoint routes. Start at `worst_case`."""
