"""A local Neo4j that needs nothing installed but Python, and the build of its plugin."""
