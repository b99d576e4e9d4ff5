"""Coverage and moves in the running service. No call waits for anything here."""
