"""The traveltime service: all that speaks gRPC."""
