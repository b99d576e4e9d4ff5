"""From the ways of a map to a checked city. Start at `build`."""
