"""Neo4j: snapshots, freshness, memos, loading, and the managed local server."""
