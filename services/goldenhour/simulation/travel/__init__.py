"""How long simulated drives take."""
