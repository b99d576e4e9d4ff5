"""OSRM's `route`, `table` and `nearest` requests, answered by the routing service."""
