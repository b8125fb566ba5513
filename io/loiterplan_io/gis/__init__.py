"""GeoJSON, KML and the schedule."""
