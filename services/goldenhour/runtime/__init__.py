"""Serving: settings, access, health, metrics, logs, channels and the database."""
