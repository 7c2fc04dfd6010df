// The chance that some route by metro is open, where each link is open with the chance in `open`.
MATCH (s:Stop {name: 'Airport'}), (t:Stop {name: 'University'})
CALL semipath.probability(s, t, 'METRO+', {probability: 'open'}) YIELD probability, method, interval
RETURN probability, method, interval
