"""Plan, route, simulate and dispatch ambulances in congested cities with little data."""
