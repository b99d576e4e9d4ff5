"""From a zone's demand to the junctions and roads that serve it."""
