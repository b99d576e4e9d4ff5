"""The state and its history in SQL, shared by all replicas. Start at `store`."""
