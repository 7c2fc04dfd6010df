// The fastest walk as a table. `relationships` are the stored ones, so Cypher can read their properties.
MATCH (s:Stop {name: 'Harbour'}), (t:Stop {name: 'Stadium'})
CALL semipath.paths(s, t, '.*', {weight: 'time'}) YIELD relationships, running
UNWIND range(0, size(relationships) - 1) AS step
WITH relationships[step] AS link, running[step] AS seconds
RETURN type(link) AS mode, link.line AS line, endNode(link).name AS stop, seconds
