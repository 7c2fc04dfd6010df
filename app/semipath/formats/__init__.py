"""Files to snapshots."""
