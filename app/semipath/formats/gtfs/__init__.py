"""GTFS feeds, as networks of typical times."""
