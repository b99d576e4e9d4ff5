"""From a point on the earth to a waypoint on a road. Start at `snapper`."""
