"""Neo4j answers the same text. It also judges parsed expressions, written out with every bracket."""

import json
import os
import re
from functools import partial
from math import inf
from random import Random

import pytest

import semipath
from semipath.language.expressions import syntax
from semipath.language.expressions.parser import parse_expression
from semipath.limits import Limits
from semipath.query import ends
from tests.support.cypher_generator import PARAMETERS, Expressions, random_graph, random_match
from tests.support.graphs import values_by_pair

FORMS = {"NOT": "(NOT {})", "IS NULL": "({} IS NULL)", "NEGATE": "(-{})", "PLUS": "(+{})"}


def cypher(term):
    parts = list(map(cypher, getattr(term, "operands", ())))
    match term:
        case syntax.Constant(value):
            return f"({json.dumps(value)})"
        case syntax.Parameter(name):
            return f"${name}"
        case syntax.Property(name, owner):
            return f"`{owner}`.{name}"
        case syntax.NodeAt(end):
            return f"`{end}`"
        case syntax.TypeOf(owner):
            return f"type({owner})"
        case syntax.HasLabel(end, label):
            return f"(`{end}`:{label})"
        case syntax.Operation(operator):
            return FORMS[operator].format(*parts) if operator in FORMS else f"({f' {operator} '.join(parts)})"
        case syntax.Call(function):
            return f"{function}({', '.join(parts)})"
        case syntax.ListOf():
            return f"[{', '.join(parts)}]"
        case syntax.MapOf(keys):
            return "{" + ", ".join(map("{}: {}".format, keys, parts)) + "}"
        case syntax.Case():
            return f"CASE {' '.join(map('WHEN {} THEN {}'.format, parts[::2], parts[1::2]))} ELSE {parts[-1]} END"


# Cypher has a row for each way in which a path fits, and `match` counts the path once.
BY_PAIR = """
MATCH p = {} WITH p, count(*) AS ways
RETURN nodes(p)[0].id, nodes(p)[-1].id, count(*), min(reduce(sum = 0, r IN relationships(p) | sum + r.cost)), sum(ways)
"""


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEMIPATH_TEST_SEEDS", 2))))
def test_a_match_has_the_pairs_counts_and_costs_of_cypher(stock_database, monkeypatch, seed):
    random = Random(seed)
    random_graph(random, relationships=6 + seed % 3).create(stock_database)
    as_counted = 0
    with semipath.connect(stock_database.uri, stock_database.auth) as graph:
        for text in [random_match(random) for _ in range(25)]:
            rows = stock_database.run(BY_PAIR.format(text), **PARAMETERS)
            counts, costs = ({(row[0], row[1]): row[at] for row in rows} for at in (2, 3))
            ask = partial(semipath.provenance, graph, match=text, parameters=PARAMETERS)
            # The larger end is listed, and then tested where a search arrives.
            for most_listed in (256, 0):
                monkeypatch.setattr(ends, "MOST_LISTED", most_listed)
                counted, cheapest = ask(semiring="counting"), ask(weight="cost")
                assert (values_by_pair(counted), counted.value) == (counts, sum(counts.values())), text
                assert (values_by_pair(cheapest), cheapest.value) == (
                    costs,
                    min(costs.values(), default=inf),
                ), text
            as_counted += 0 < counted.value == sum(row[4] for row in rows)
    assert as_counted >= 3


SPELLINGS = [
    *("-2 ^ 2", "2 ^ 3 ^ 2", "2 ^ -to.n", "1 - 2 - 3", "7 / 2 * 2", "-(-to.n)", "1 + 2 IN [3]", "true = 1 IS NULL"),
    *("0x1F + 0o17 + 1_000", ".5e1", "-9223372036854775808", "1 < 2 = true", "NOT 1 = 2 XOR true OR false AND false"),
    *("CASE to.n WHEN > 1 THEN 'a' WHEN IS NULL, 0 THEN 'b' END", "CASE -to.n WHEN null THEN 1 ELSE 2 END"),
    *(r"'7' =~ '\d'", r"'\t\"\\\u00e9\ud83d\ude00'", "round(2.345, 2, 'UP')", "TOUPPER('a') + 'b' STARTS WITH 'Ab'"),
]  # fmt: skip


def test_an_expression_groups_as_in_cypher(stock_database):
    random = Random(0)
    random_graph(random).create(stock_database)
    expressions = Expressions(random, nodes=["from", "to"])
    texts = SPELLINGS + [make(1) for make in (expressions.condition, expressions.number) for _ in range(30)]
    # A filter has no name for a node itself.
    texts = [text for text in texts if not re.search(r"(from|to) (=|<>) ", text)]
    for batch in (texts[start : start + 10] for start in range(0, len(texts), 10)):
        ours = [cypher(parse_expression(text, Limits()).root) for text in batch]
        query = f"MATCH (from)--(to) RETURN [{', '.join(batch)}], [{', '.join(ours)}]"
        for as_written, as_parsed in stock_database.run(query, **PARAMETERS):
            assert dict(zip(batch, map(repr, as_parsed), strict=True)) == dict(
                zip(batch, map(repr, as_written), strict=True)
            )
