"""What is refused says what to write instead. Neo4j runs the refused text, and Semipath the advice."""

import re
from random import Random

import pytest

import semipath
from semipath.language.expressions.components import COMPONENTS
from semipath.language.expressions.interpreter import evaluate
from semipath.language.expressions.parser import parse_expression
from semipath.limits import Limits
from tests.support.cypher_generator import random_graph

# The refused match, words of its refusal, and the matches that follow that advice, whose counts add up.
ADVISED = [
    ("()-[t]->{1,3}() WHERE all(i IN range(1, size(t) - 1) WHERE t[i].id > t[i - 1].id)",
     "-[t WHERE prev IS NULL OR t.at > prev.at]->+", "()-[t WHERE prev IS NULL OR t.id > prev.id]->{1,3}()"),
    ("()-->()-[r]->()-[s]->() WHERE s.cost >= r.cost", "call the one just before `prev`",
     "()-->()-[r]->()-[s]->() WHERE s.cost >= prev.cost"),
    ("()-->(b)-->()-->(c:X) WHERE b.id <> c.id", "start the path at one",
     "(c:X)<--()<--(b)<--() WHERE b.id <> c.id"),
    ("()-[t]->{1,3}() WHERE t[-1].cost > 3", "a place of its own", "()-->{0,2}()-[t WHERE t.cost > 3]->()"),
    ("()-[t]->+() WHERE single(r IN t WHERE r.cost > 5)", "a place of its own",
     "()-[r WHERE r.cost <= 5]->*()-[t WHERE t.cost > 5]->()-[s WHERE s.cost <= 5]->*()"),
    ("(a)-->() WHERE any(x IN a.tags WHERE x = 2)", "'x' IN n.tags", "(a)-->() WHERE 2 IN a.tags"),
    ("p = (a)-->+() WHERE a.id = 0 OR all(r IN relationships(p) WHERE r.cost > 3)", "ask once for each side",
     "(a)-->+() WHERE a.id = 0", "p = (a)-->+() WHERE a.id <> 0 AND all(r IN relationships(p) WHERE r.cost > 3)"),
    ("p = ()-->+() WHERE length(p) + 1 < 4", "compare length(p) with a number", "p = ()-->+() WHERE length(p) < 3"),
    ("(a)-->(b) WHERE COUNT { (b)-->() } > 0", "EXISTS { ... }", "(a)-->(b) WHERE EXISTS { (b)-->() }"),
    ("(b) WHERE (:X)-[:A]-(b)-[:B|C]-()", "split the pattern there", "(b) WHERE (:X)-[:A]-(b) AND (b)-[:B|C]-()"),
    ("()-[f]->()-[t]->+() WHERE all(r IN t WHERE r.cost > 1 AND endNode(f).id < 3)",
     "where the relationship is declared",
     "()-[f WHERE endNode(f).id < 3]->()-[t]->+() WHERE all(r IN t WHERE r.cost > 1)"),
    ("(a)-->() WHERE a.tags[0..1] = [0]", "as in [x[0], x[1]]", "(a)-->() WHERE [a.tags[0]] = [0]"),
    ("(a:%)-->()", "name them, as in A|B", "(a:X|Y)-->()"),
]  # fmt: skip
# Arguments for each function whose advice is an expression.
ARGUMENTS = {
    "head": "[1, 2]", "last": "[1, 2]", "isEmpty": "''", "isNaN": "0.0 / 0.0", "nullIf": "1, 2", "sign": "-2.5",
    "log10": "100", "e": "", "pi": "", "lower": "'A'", "upper": "'a'", "char_length": "'abc'", "toBoolean": "'TRUE'",
    "toFloatOrNull": "'2'", "toIntegerOrNull": "'2'", "toStringOrNull": "2", "datetime.fromepochmillis": "1000",
}  # fmt: skip
WHOLES = [
    "date('2021-01-03')", "date('2020-12-31')", "date('-0044-03-15')", "localtime('23:59:58.123456789')",
    "time('00:10-03:30')", "localdatetime('1969-12-29T12:00:00.5')", "datetime('2024-12-30T23:30:01.25-05:00')",
    "datetime('1960-07-01T00:30:00.75[Europe/Paris]')", "duration('P1Y7M20DT26H5M7.123456789S')",
    "duration('P-1Y-7M-20DT-26H-5M-7.25S')", "point({x: 1, y: 2})", "point({latitude: 1, longitude: 2, height: 3})",
]  # fmt: skip


def value(text):
    return evaluate(parse_expression(text, Limits()), {}, {})


def refusal_of(text):
    with pytest.raises(semipath.InvalidRequest) as caught:
        value(text)
    return str(caught.value).splitlines()[0]


def test_the_advised_match_counts_what_cypher_does_for_the_refused_one(stock_database):
    random_graph(Random(3), relationships=9).create(stock_database)
    with semipath.connect(stock_database.uri, stock_database.auth) as graph:
        for refused, words, *advised in ADVISED:
            with pytest.raises(semipath.InvalidRequest, match=re.escape(words)):
                semipath.provenance(graph, match=refused)
            counts = [semipath.provenance(graph, match=text, semiring="counting").value for text in advised]
            assert sum(counts) == stock_database.run(f"MATCH {refused} RETURN count(*)")[0][0] > 0, refused


def test_the_advised_expression_has_the_value_of_cyphers_function(stock_server):
    for name, arguments in ARGUMENTS.items():
        advice = re.search(r"; write (.*)\.$", refusal_of(f"{name}({arguments})"))[1]
        x, _, y = arguments.partition(", ") if name == "nullIf" else (arguments, "", "")
        ours = value("toString({})".format(re.sub(r"\by\b", y, re.sub(r"\bx\b", f"({x})", advice))))
        assert ours == stock_server.run(f"RETURN toString({name}({arguments}))")[0][0], name


def test_no_function_of_cyphers_is_taken_for_a_misspelling(stock_server):
    names = [name for (name,) in stock_server.run("SHOW FUNCTIONS YIELD name") if name.count(".") < 2]
    refusals = [refusal_of(f"{name}(1, 2, 3, 4)") for name in names if name != "coalesce"]
    assert len(names) > 100 and [text for text in refusals if "nearest" in text] == []
    assert "the nearest is toLower()" in refusal_of("tolowr('A')") and "nearest" not in refusal_of("xyz(1)")


def test_components_are_cyphers_of_a_value_and_of_a_column(stock_database):
    for place, whole in enumerate(WHOLES):
        ours = {}
        for name in sorted(COMPONENTS):
            try:
                ours[name] = value(f"({whole}).{name}")
            except semipath.InvalidRequest as refusal:
                assert "has no component" in str(refusal)
        listed = ", ".join(f"{name}: v.{name}" for name in ours)
        [(cyphers,)] = stock_database.run(f"WITH {whole} AS v CREATE ({{v{place}: v}}) RETURN {{{listed}}}")
        assert ours == cyphers and len(ours) >= 4
        tests = " AND ".join(f"n.v{place}.{name} = $parts['{name}']" for name in ours)
        with semipath.connect(stock_database.uri, stock_database.auth) as graph:
            assert (
                len(
                    semipath.provenance(graph, match=f"(n WHERE {tests})", parameters={"parts": ours}).results
                )
                == 1
            )
