"""OpenStreetMap extracts, as road networks."""
