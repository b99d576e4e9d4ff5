"""Access to SQLite or PostgreSQL, with a migration history for each service. It loads no gRPC."""
