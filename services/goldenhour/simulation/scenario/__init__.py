"""What is simulated: the settings, the days, the fleet and the calls."""
