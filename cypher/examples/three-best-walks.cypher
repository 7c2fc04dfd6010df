// Browser draws the three fastest walks, with the time so far on each arrow.
MATCH (s:Stop {name: 'Airport'}), (t:Stop {name: 'University'})
CALL semipath.paths(s, t, '(METRO|TRAM|WALK)+', {semiring: {name: 'top_k', k: 3}, weight: 'time'}) YIELD path
RETURN path
