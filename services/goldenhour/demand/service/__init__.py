"""The demand service: all that speaks gRPC."""
