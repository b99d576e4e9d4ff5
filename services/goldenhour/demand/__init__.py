"""Zone rates, scenarios, calls and forecasts."""
