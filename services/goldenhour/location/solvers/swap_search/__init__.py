"""Our local search: swaps are scored on a coarse table, then priced exactly. Start at `search`."""
