"""The gRPC contracts as typed stubs, and a small client."""
