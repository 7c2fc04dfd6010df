from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semipath.errors import LimitExceeded, PatternError
from semipath.language.expressions import syntax
from semipath.language.expressions.parser import parse_expression
from semipath.language.match.match import parse_match
from semipath.language.patterns.parser import parse_pattern
from semipath.limits import Limits
from tests.language.walker import paths_of, repeated, trails
from tests.support.cypher_generator import random_graph


def matched(text):
    return parse_match(text, Limits())


def expression(text):
    return parse_expression(text, Limits())


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("()-->()", "."),
        ("(a:X {id: 1})<-[:A]-(b WHERE b.ok)", "^A"),
        ("p = ()-[:A*]->()", "A+"),
        ("()-[:A]->*()", "A*"),
        ("()-[*..3]->()-[:B*2]->()", ".{1,3} B{2}"),
        ("()-[:!A&!B]->()-[:%]->()-[:(A|B)&!B]->()", "!(A|B) . A"),
        ("()-[t:A|:B WHERE t.at >= $since]->{1,3}()", "(A|B)[at >= $since]{1,3}"),
        ("()-[:A {k: 1}]->(:X)<-[:B]-()", "A[k = 1 AND to:X] ^B"),
        ("(a WHERE a.n < b.n)<-[r WHERE a.ok AND r:A]-(b)", "^.[from.n < to.n AND type() = 'A']"),
        ("(a)-[r]->(b) WHERE r.n > b.n AND a.ok", ".[n > to.n]"),
        ("()-[:A*0..]->(:X)-[:B]->()", "A* B[from:X]"),
        ("()-[:A*1..3]->(:X)-[:B*0..]->()", "A{0,2} A[to:X] B*"),
        ("() ((:X)-[:A]->(m)-[r:B]->(n) WHERE m.ok AND r.n = n.n)+ ()", "(A[from:X AND to.ok] B[n = to.n])+"),
        ("() (()-[:A]->+()-[:B]->()){2} ()", "(A+ B){2}"),
        ("(:X) (()-[:A]->(:Y)){1} (:X)", "A"),
        ("()-[t WHERE prev IS NULL OR t.at > prev.at]->+()", ".[type(prev) IS NULL OR at > prev.at]+"),
        ("(prev)-[t WHERE t.at > prev.at]->()", ".[at > from.at]"),
        ("(where WHERE where.n < is.n)-[end]->(is IS X)", ".[from.n < to.n]"),
        ("() // a comment\n < - [ /* another */ :`a``b` ] - ()", "^`a``b`"),
        (r"()-[r WHERE r.s = '\d' AND r.n < Infinity]->()", r".[s = '\\d' AND n < 1e999]"),
    ],
)
def test_a_match_is_the_pattern_that_says_the_same(text, pattern):
    ours, theirs = matched(text).pattern, parse_pattern(pattern, Limits())
    assert (ours.expression, ours.shape, ours.conditions) == (
        theirs.expression,
        theirs.shape,
        theirs.conditions,
    )


def test_a_match_that_ignores_every_direction_needs_no_test_for_loops():
    match = matched("()-[:A]-()<-[:B]->+()")
    assert match.undirected
    assert match.pattern.expression == parse_pattern("A B+", Limits()).expression
    assert not matched("()-[:A]-()-[:B]->()").undirected


def test_an_end_is_taken_apart_for_an_index():
    match = matched(
        "(s:X:Y {id: $id} WHERE 2 + 1 = s.n AND s.k IN $keys AND s = $start AND s.a = s.b AND NOT s IN $avoid)"
        "-[r WHERE t IN $ends AND r.w > 1]->(t:X|Z)"
    )
    source, target = match.source, match.target
    assert source.labels == {"X", "Y"}
    assert source.equal == (("id", expression("$id")), ("n", expression("2 + 1")))
    assert source.among == (("k", expression("$keys")),)
    assert source.nodes == (expression("[$start]"),)
    avoided = syntax.Operation("IN", (syntax.NodeAt("to"), syntax.Parameter("avoid")))
    assert source.rest.root.operands == (expression("to.a = to.b").root, syntax.Operation("NOT", (avoided,)))
    assert len(source.condition.root.operands) == 8
    assert (target.labels, target.nodes, target.rest) == (set(), (expression("$ends"),), expression("to:X|Z"))
    assert match.pattern.conditions == (expression("w > 1"),)
    assert match.reads[:4] == (
        {"w"},
        {"id", "n", "k", "a", "b"},
        {*"XYZ"},
        {"id", "keys", "start", "avoid", "ends"},
    )


def test_an_end_learns_from_a_group_only_if_that_must_occur():
    must, may = (matched(f"((:X)-->(:Y)){sign}") for sign in "+*")
    assert (must.source.labels, must.target.labels) == ({"X"}, {"Y"})
    assert may.source.condition is may.target.condition is may.empty is None


def test_the_empty_walk_keeps_the_tests_of_the_nodes_between():
    match = matched("()-[*0..1]->(:X)-[*0..1]->()")
    assert match.empty == expression("to:X")
    assert match.source.condition is match.target.condition is None


def test_types_that_contradict_each_other_warn():
    assert "A|B" in matched("()-[:A&B]->()").pattern.warnings[0]
    assert matched("()-[:A|B*]->()").pattern.warnings == ()


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("(a)-->(b)§, (c)", "comma"),
        ("(a)-[r]->()-[§r]->()", "'r' is used twice"),
        ("()-->(b)-->()-->(§b)", "nodes that are not one step apart"),
        ("()-->(b)-[*1..2]->(c WHERE c.n > §b.n)", "nodes that are not one step apart"),
        ("()-->(b)-->()-[r WHERE r.n > §b.n]->()", "a node that is not its end"),
        ("()-->()-[r]->()-[s WHERE s.at > §r.at]->()", "two relationships"),
        ("()-->(b)-[r WHERE r.n > §b.n]->+()", "across a quantifier"),
        ("()-[r]->+() WHERE §r[0].n > 1", "the list 'r'"),
        ("()-[f]->()-[r WHERE §endNode(f).n > r.n]->+()", "an earlier relationship"),
        ("()-[r]->() WHERE all(x IN §r WHERE x.ok)", "no list"),
        ("()-->+() WHERE §length(p) < 3", "put `p =` before"),
        ("p = ()-->+() WHERE §length(p) % 2 = 0", "compare length(p) with a number"),
        ("p = (a)-->+() WHERE a.ok OR §all(n IN nodes(p) WHERE n.ok)", "between the ANDs"),
        ("ACYCLIC p = §SIMPLE ()-->+()", "already has a mode"),
        ("()-[r]->+() WHERE §r.n > 1", "across a quantifier"),
        ("p = ()-->() WHERE size(§p) > 1", "whole path"),
        ("()-[WHERE §amount > 1]->()", "r.amount"),
        ("()-[r WHERE §r = $r]->()", "relationship itself"),
        ("(a WHERE size(§a) > 1)", "node itself"),
        ("(a WHERE $n IN [§a])", "node itself"),
        ("(a WHERE §type(a) = 'A')", "variable of a relationship"),
        ("()-->(b WHERE §prev.n > 1)", "names none"),
        ("()-[t WHERE t.at > §prev.at]->+()", "prev IS NULL OR"),
        ("§shortestPath((a)-[*]->(b))", "path selector shortestPath"),
        ("p = §ANY SHORTEST (a)-->+(b)", "path selector ANY"),
        ("§MATCH (a)", "word MATCH"),
        ("(a) §RETURN a", "clause RETURN"),
        ("(a §$map)", "property map"),
        ("(:§$(label))", "parameter cannot name a label"),
        ("()-->{1,§$most}()", "parameter cannot be a count"),
        ("(:§%)", "wildcard"),
        ("(:X:Y§|Z)", "does not mix"),
        ("()-[*2]->§+()", "already has a length"),
        ("()-[§*3..1]->()", "least count"),
        ("()-->§?()", "{0,1}"),
        ("()-->§", "a node"),
        ("(a)§(b)", "side by side"),
        ("()-->§(()-->())+", "not a group"),
        ("§((a))+", "needs a relationship"),
        ("(a)§+", "cannot repeat"),
        ("(a WHERE EXISTS { (a)-->(b) §RETURN b })", "no other clause"),
        ("(a WHERE NOT ()-->(§a)-->())", "only its first and last node"),
        ("(a)-->(b WHERE EXISTS { (b)-->(c WHERE (c)-->(§a)) })", "only its first and last node"),
        ("(a WHERE §(:Y)<-[:A]-(:X))", "shares no node"),
        ("(a WHERE §all(x IN [1] WHERE x > 1))", "test any other list with IN"),
        ("(a WHERE a.n = §9223372036854775808)", "64 bits"),
        ("§", "a node"),
    ],
)
def test_what_is_not_taken_is_refused_by_name_at_its_place(text, named):
    with pytest.raises(PatternError) as caught:
        matched(text.replace("§", ""))
    problem, _, caret = str(caught.value).splitlines()
    assert named in problem
    assert caught.value.column == text.index("§") + 1 == caret.index("^") - 1


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("(" * 20_000, "PATTERN_DEPTH"),
        ("(:" + "(" * 20_000, "PATTERN_DEPTH"),
        ("()-->" * 30_000, "PATTERN_LENGTH"),
        ("()-[*1001]->()", "REPETITION"),
        ("()" + "".join(f"-[*0..1]->(:L{n})" for n in range(40)), "AUTOMATON_STATES"),
    ],
    ids=range(5),
)
def test_limits_are_named(text, limit):
    with pytest.raises(LimitExceeded, match=f"SEMIPATH_MAX_{limit}"):
        matched(text)


PIECES = [
    *"()[]{}<>-*+:|&!%,.=$`'a1 ",
    "()",
    "(a)",
    "-->",
    "-[r",
    "]->",
    " WHERE ",
    "a.n",
    "r.n",
    "prev",
    "{0,1}",
    "..",
]


@settings(max_examples=500)
@given(
    st.sampled_from(["", "(a", "(a)-[r", "(a)-[r]->(b WHERE "]), st.lists(st.sampled_from(PIECES), max_size=6)
)
def test_any_text_is_taken_or_refused_with_a_place(start, pieces):
    for text in (start + "".join(pieces) + end for end in ("", ")", "]->()")):
        try:
            assert matched(text).pattern.steps
        except PatternError as error:
            assert 1 <= error.column <= len(text) + 1


def nested_path(random, graph, depth):
    """A text whose quantifiers nest, as Neo4j's cannot, and a function that reads it straight off a trail."""

    def node():
        label = random.choice(["X", "Y", None, None])

        def passing(places, nodes, steps):
            return {place for place in places if label in (None, *graph.nodes[nodes[place]][0])}

        return f"(:{label})" if label else "()", passing

    def relationship():
        kind, arrow = random.choice(["A", None, None]), random.choice(["-[{}]->", "<-[{}]-", "-[{}]-"])

        def crossing(places, nodes, steps):
            return {
                place + 1
                for place, (start, own, end, _) in enumerate(steps)
                if place in places
                and kind in (None, own)
                and (
                    (start == nodes[place] and "<" not in arrow) or (end == nodes[place] and ">" not in arrow)
                )
            }

        return arrow.format(f":{kind}" if kind else ""), crossing

    def group():
        text, once = nested_path(random, graph, depth - 1)
        least, most = random.choice(
            [(0, 1), (0, 1), (0, 0), (0, None), (1, None), (1, 1), (2, 2), (2, 3), (3, None)]
        )

        def repeating(places, *trail):
            return repeated(lambda places: once(places, *trail), places, least, most)

        return f"({text}){{{least},{'' if most is None else most}}}", repeating

    parts = [node()]
    for _ in range(random.choice([1, 1, 2]) if depth else 1):
        parts += [group() if depth and random.random() < 0.85 else relationship(), node()]

    def whole(places, *trail):
        for _, part in parts:
            places = places and part(places, *trail)
        return places

    return "".join(text for text, _ in parts), whole


@pytest.mark.parametrize("seed", range(6))
def test_tests_on_nodes_hold_through_nested_and_empty_rounds(seed):
    random = Random(seed)
    graph = random_graph(random, nodes=4, relationships=4)

    def holds(term, _, left, reached):
        term, ends = getattr(term, "root", term), {"from": left, "to": reached}
        if isinstance(term, syntax.HasLabel):
            return term.label in graph.nodes[ends[term.end]][0]
        if term.operator == "=":
            return left == reached
        parts = [holds(part, _, left, reached) for part in term.operands]
        return {"AND": all(parts), "NOT": not parts[0]}[term.operator]

    for _ in range(40):
        text, read = nested_path(random, graph, random.choice([1, 2, 2]))
        expected = sorted(
            (first, tuple(step[0] for step in steps))
            for first, steps in trails(graph, undirected_loops=True)
            if len(steps)
            in read(
                {0}, [first, *(step[2] for step in steps)], [graph.relationships[step[0]] for step in steps]
            )
        )
        assert paths_of(matched(text), graph, holds) == expected, text
