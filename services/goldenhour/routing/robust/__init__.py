"""A trip's worst case under a budget of delays, from edge-disjoint routes. Start at `worst_case`."""
