// Datalog: the quickest round trips that go out by metro and come back by bus.
CALL semipath.datalog('
  .decl ride(a: symbol, b: symbol)
  .decl trip(a: symbol, b: symbol)
  .output trip
  ride(a, b) :- BUS(a, b).
  ride(a, c) :- ride(a, b), BUS(b, c).
  trip(a, b) :- METRO(a, b), WALK(b, c), ride(c, d), WALK(d, a).
', {semiring: 'tropical', weight: 'time'}) YIELD tuple, value
RETURN tuple, value AS seconds ORDER BY seconds LIMIT 5
