// The least time from the airport to the university, by metro with changes on foot.
MATCH (s:Stop {name: 'Airport'}), (t:Stop {name: 'University'})
CALL semipath.provenance(s, t, 'METRO+ (WALK METRO+)*', {weight: 'time'}) YIELD value
RETURN value AS seconds
