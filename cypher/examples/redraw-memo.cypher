// Draws the walks behind the newest memo, on the graph as it is now.
MATCH (s)-[memo:PROVENANCE]->(t)
WITH s, t, memo ORDER BY memo.computed_at DESC LIMIT 1
CALL semipath.paths(s, t, memo.pattern, memo.request) YIELD path
RETURN path
