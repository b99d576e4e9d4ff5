"""The rules of the 999 desk, on plain records: a state and a command give events."""
