"""What each command does: a state and a command give events. Start at `decide`."""
