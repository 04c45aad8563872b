"""A scan against a known map: the distance field, matching and the global search."""
