"""The location service: all that speaks gRPC."""
