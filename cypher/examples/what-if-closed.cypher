// What the trip takes if the metro does not leave the old town. The graph stays as it is.
MATCH (s:Stop {name: 'Airport'}), (t:Stop {name: 'University'}), (:Stop {name: 'Old Town'})-[link:METRO]->()
WITH s, t, collect(link) AS closed
CALL semipath.provenance(s, t, '.*', {weight: 'time', what_if: {remove: closed}}) YIELD value
RETURN value AS seconds
