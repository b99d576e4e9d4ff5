"""The dispatch rules, with no I/O: a state and a command give events."""
