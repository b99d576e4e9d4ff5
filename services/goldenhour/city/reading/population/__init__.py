"""Zones and their people, from a census table or a raster. Start at `zones`."""
