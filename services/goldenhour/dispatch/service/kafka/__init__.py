"""Calls and unit updates in from Kafka (`intake`), and events out (`outbox`)."""
