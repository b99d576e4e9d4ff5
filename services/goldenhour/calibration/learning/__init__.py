"""Fitting the steps of a call, the fleet, drive times and the choice of station."""
