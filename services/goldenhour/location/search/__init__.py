"""Our method: swaps scored all at once on a coarse table, then priced exactly on the graph."""
