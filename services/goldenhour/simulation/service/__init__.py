"""The simulation service: all that speaks gRPC or Kafka."""
