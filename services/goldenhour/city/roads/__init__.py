"""The road graph, and the network that each kind of vehicle may drive on it."""
