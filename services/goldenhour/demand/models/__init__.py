"""The two models of demand, and the drawing of calls from either."""
