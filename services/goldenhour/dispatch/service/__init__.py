"""The dispatch service: all that speaks gRPC or Kafka."""
