"""Kafka's settings, topics and clients."""
