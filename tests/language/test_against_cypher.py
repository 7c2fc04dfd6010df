"""Neo4j answers the same text. It also judges parsed expressions, written out with every bracket."""

import json
import os
import re
from collections import Counter
from functools import partial
from math import inf
from random import Random

import pytest
from neo4j.exceptions import CypherSyntaxError

import semipath
from semipath.graph.source import source_of
from semipath.language.expressions import syntax
from semipath.language.expressions.parser import parse_expression
from semipath.limits import Limits
from semipath.product import costs as prices
from semipath.query import ends
from tests.store.helpers import pulls
from tests.support.cypher_generator import (
    PARAMETERS,
    Expressions,
    random_graph,
    random_match,
    random_whole_path_match,
)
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


LISTED = "MATCH {} RETURN [n IN nodes(p) | n.id], [r IN relationships(p) | r.id], {}.id"
IN_MODE = {
    "": lambda nodes: True,
    "TRAIL ": lambda nodes: True,
    "ACYCLIC ": lambda nodes: len(set(nodes)) == len(nodes),
    "SIMPLE ": lambda nodes: len(set(nodes)) == len(nodes) - (len(nodes) > 1 and nodes[0] == nodes[-1]),
}
REFUSALS = "`per` cannot tell where|at most 12 different filters"


def check_paths(ask, small, bound, variable):
    """`bound` has Cypher's rows: a path's nodes, its relationships, and what the variable stands for."""
    paths = {(tuple(nodes), tuple(steps)) for nodes, steps, _ in bound}
    assert values_by_pair(ask(semiring="counting")) == Counter((nodes[0], nodes[-1]) for nodes, _ in paths)
    by_cost = sorted(
        (sum(small.relationships[at][3]["cost"] for at in steps), nodes) for nodes, steps in paths
    )
    cheapest = ask(weight="cost", paths=True)
    assert values_by_pair(cheapest) == {(nodes[0], nodes[-1]): cost for cost, nodes in reversed(by_cost)}
    for row in cheapest.results:
        assert (row["value"], tuple(node["id"] for node in row["paths"][0]["nodes"])) in by_cost

    def counts(per):
        rows = ask(semiring="counting", properties=["id"], per=per).results
        return {row.get("node", row.get("relationship"))["properties"]["id"]: row["value"] for row in rows}

    assert counts("relationship") == Counter(at for _, steps in paths for at in steps)
    assert counts("target") == Counter(nodes[-1] for nodes, _ in paths)
    ours, cyphers = counts({"variable": variable}), Counter(row[2] for row in bound)
    assert ours == cyphers if len(bound) == len(paths) else ours.keys() == cyphers.keys()


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEMIPATH_TEST_SEEDS", 2))))
def test_conditions_beyond_one_step_give_cyphers_paths(stock_database, by_parts, monkeypatch, seed):
    """With an odd seed, each question starts from one node, and reads what it needs of Neo4j anew."""
    random = Random(seed)
    small = random_graph(random, relationships=6 + seed % 3)
    small.create(stock_database)
    with_paths = 0
    with semipath.connect(stock_database.uri, stock_database.auth) as graph:
        for _ in range(8 if seed % 2 else 16):
            text, variables = random_whole_path_match(random)
            if seed % 2:
                text = text.replace("(a", f"(a {{id: {random.randrange(4)}}}", 1)
                source_of(graph).snapshots.clear()
            mode, variable = random.choice(["", *IN_MODE]), random.choice(variables)
            monkeypatch.setattr(ends, "MOST_LISTED", random.choice([256, 0]))
            monkeypatch.setattr(prices, "LEAST_RING_SOURCES", random.choice([64, 0]))
            ask = partial(
                semipath.provenance,
                graph,
                match=text.replace("p = ", f"p = {mode}", 1),
                parameters=PARAMETERS,
            )
            print(mode, text, variable)
            try:
                rows = stock_database.run(LISTED.format(text, variable), **PARAMETERS)
                check_paths(ask, small, bound := [row for row in rows if IN_MODE[mode](row[0])], variable)
                with_paths += bool(bound)
            except CypherSyntaxError as refusal:
                assert "nested" in refusal.message
            except semipath.InvalidRequest as refusal:
                assert re.search(REFUSALS, str(refusal))
        assert pulls(graph)[1] > 0 if seed % 2 else with_paths >= 3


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
