"""The web console, and the HTTP API beside it."""
