"""GeoJSON, GeoPackages and shapefiles, in any coordinate system. Start at `layers`."""
