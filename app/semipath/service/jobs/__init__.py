"""Provenance requests too large for one answer: kept on disk, run one at a time, written to Parquet."""
