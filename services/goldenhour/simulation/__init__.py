"""The event simulator and the call stream."""
