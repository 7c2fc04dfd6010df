"""Filters against Cypher's own WHERE."""

from itertools import product

import semipath
from tests.support.graphs import values_by_pair

VALUES = [
    None,
    1,
    2,
    1.0,
    2.5,
    float("nan"),
    float("inf"),
    2**53 + 1,
    float(2**53),
    "1",
    "a",
    "é",
    True,
    False,
    [1, 2],
]
CONSTANTS = ["1", "2.5", "9007199254740993", "9007199254740992.0", "'1'", "'b'", "true", "null"]
TESTS = [
    *(f"@x {sign} {constant}" for sign, constant in product(["=", "<>", "<", ">="], CONSTANTS)),
    "@x is null", "@x is not null", "@x in [1, 'a']", "@x in [2, null]", "@x in []", "2 > @x", "@x = to.x",
    "from.x <> @x", "@x > 1 or to.x = 1", "@x > 1 and to.x = 1", "to:Odd", "@missing = 1", "@x <= 2 and from:Odd",
]  # fmt: skip


def test_filters_keep_what_cypher_keeps(stock_database):
    stock_database.run(
        """UNWIND range(0, size($values) - 1) AS i
        CREATE (a {id: 'a' + i, x: $values[i]})-[:R {x: $values[i]}]->(b {id: 'b' + i, x: $values[i % 4]})
        FOREACH (_ IN CASE i % 2 WHEN 1 THEN [1] ELSE [] END | SET a:Odd, b:Odd)""",
        values=VALUES,
    )
    with semipath.connect(stock_database.uri, auth=stock_database.auth) as graph:
        for condition in [*TESTS, *(f"not ({test})" for test in TESTS)]:
            query = f"MATCH (from)-[r:R]->(to) WHERE {condition.replace('@', 'r.')} RETURN from.id, to.id"
            answer = semipath.provenance(graph, pattern=f"R[{condition.replace('@', '')}]")
            assert set(values_by_pair(answer)) == set(map(tuple, stock_database.run(query))), condition
