"""Checking gRPC requests, and turning them into the core's commands."""
