"""Neo4j reads the same text. It also judges the parsed conditions, written out with every bracket."""

import json
import re
from functools import partial
from random import Random

import pytest

from semipath.expressions import syntax
from semipath.expressions.parser import parse_expression
from semipath.limits import Limits
from semipath.patterns.cypher.match import parse_match
from tests.patterns.walker import paths_of
from tests.support.cypher_generator import PARAMETERS, Expressions, random_graph, random_match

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


def verdicts(server, conditions):
    """For each condition, the (relationship, node left, node reached) at which it holds."""
    rows = server.run(
        "CALL () { MATCH (`from`)-[edge]-(`to`) RETURN `from`, edge, `to` "
        "UNION MATCH (`from`) RETURN `from`, null AS edge, `from` AS `to` } "
        f"RETURN edge.id, `from`.id, `to`.id, [{', '.join(cypher(each.root) for each in conditions)}]",
        **PARAMETERS,
    )
    return {each: {tuple(row)[:3] for row in rows if row[3][at]} for at, each in enumerate(conditions)}


def holds_in(known, condition, *step):
    return step in known[condition]


@pytest.mark.parametrize("seed", range(2))
def test_a_match_has_each_path_of_cypher_once(stock_database, seed):
    random = Random(seed)
    graph = random_graph(random, relationships=6)
    graph.create(stock_database)
    with_paths = 0
    for text in [random_match(random) for _ in range(20)]:
        match = parse_match(text, Limits())
        ends = filter(None, (match.source.condition, match.target.condition, match.empty))
        known = verdicts(stock_database, [*match.pattern.conditions, *ends])
        query = f"MATCH p = {text} RETURN DISTINCT nodes(p)[0].id, [r IN relationships(p) | r.id]"
        expected = sorted((first, tuple(path)) for first, path in stock_database.run(query, **PARAMETERS))
        assert paths_of(match, graph, partial(holds_in, known)) == expected, text
        with_paths += bool(expected)
    assert with_paths >= 5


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
