"""The process that hosts services: start-up, health, peers and shutdown."""
