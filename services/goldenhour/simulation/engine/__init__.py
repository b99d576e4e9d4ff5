"""One replication, event by event. Start at `event_loop`."""
