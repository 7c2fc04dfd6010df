"""Questions too large for one answer, computed in parts and written to one Parquet file."""
