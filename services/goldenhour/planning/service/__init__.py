"""The location service: all that speaks gRPC. It is here, since `on-time` needs the simulator."""
