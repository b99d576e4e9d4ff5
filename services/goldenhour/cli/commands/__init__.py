"""A module for each command or group, with a `register(app)` that adds it."""
