"""Messaging through Kafka, with the kafka-python library."""
