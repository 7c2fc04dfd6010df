// Every stop within ten minutes of the station, with no bus. A null target means every node.
MATCH (s:Stop {name: 'Central Station'})
CALL semipath.provenance(s, null, '(!BUS)+', {weight: 'time', within: 600}) YIELD target, value
RETURN target.name AS stop, value AS seconds ORDER BY seconds
