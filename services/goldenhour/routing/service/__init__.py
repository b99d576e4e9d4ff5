"""The routing service: all that speaks gRPC."""
