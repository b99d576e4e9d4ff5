"""The optimisation problem on a plain graph, with no city or coordinates."""
