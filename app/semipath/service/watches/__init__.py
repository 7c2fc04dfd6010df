"""The watches of a service: kept on disk, kept current by a few threads, and heard by listeners."""
