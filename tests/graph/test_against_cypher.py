"""Generated expressions have the values that Neo4j gives them."""

import os
import random
import re

import neo4j
import numpy as np
import pytest

import semipath
from semipath.control import Control
from semipath.errors import InvalidValue
from semipath.graph.evaluator.program import Program
from semipath.language.expressions.values import text_of
from semipath.limits import Limits
from semipath.store.cypher import versioned
from semipath.store.managed.artifacts import CURRENT
from tests.support.expressions import EDGES, Sample, Writer, computed, parsed, same
from tests.support.neo4j_fixtures import RELEASE

ROUNDS = int(os.environ.get("SEMIPATH_TEST_ROUNDS", 120))
AT_ONCE = 12
STEPS = 2 * np.arange(EDGES, dtype=np.int32)
# Neo4j refuses some kinds by the text alone, and divides null by zero with an error.
REFUSED_THERE_ONLY = ("Type mismatch", "/ by zero")
if RELEASE is CURRENT:
    # It also minds text in an AND that another part decides.
    REFUSED_THERE_ONLY += ("Don't know how to treat that as a predicate",)
# As text, the driver cannot blur a value.
QUERY = """
MATCH (from)-[r]->(to) OPTIONAL MATCH ()-[prev {id: r.id - 3}]->() WITH r.id AS id, [%s, {}][..-1] AS values ORDER BY id
RETURN [v IN values | CASE WHEN v IS :: BOOLEAN | INTEGER | FLOAT | LIST<ANY> THEN v ELSE toString(v) END]
"""


def _shown(value):
    return value if value is None or type(value) in (bool, int, float, list) else text_of(value)


def _cyphers_values(database, asked):
    """For each text, its value on each relationship; null outside its `rows`."""
    texts = [text.replace("@", "r.").replace("type()", "type(r)") for text, _ in asked]
    cases = ", ".join(f"CASE WHEN r.id IN $rows[{place}] THEN {text} END" for place, text in enumerate(texts))
    found = database.run(versioned(QUERY % cases), rows=[rows for _, rows in asked])
    return list(zip(*(values for (values,) in found), strict=True))


def _refusal(database, text, rows):
    try:
        _cyphers_values(database, [(text, rows)])
    except neo4j.exceptions.Neo4jError as error:
        return error.message
    return None


def _evaluated(writer, snapshot):
    while True:
        text = writer.any()
        try:
            program = Program(parsed(text.replace("@", "")), snapshot, {}, Limits())
        except InvalidValue:
            continue
        return text, program.values(STEPS, Control(), np.maximum(STEPS - 6, -1))


def test_generated_expressions(stock_database):
    sample, writer = Sample(7), Writer(7)
    stock_database.run(sample.creation())
    snapshot, compared, wrong = sample.snapshot(), 0, []
    for _ in range(ROUNDS // AT_ONCE):
        ours = dict(_evaluated(writer, snapshot) for _ in range(AT_ONCE))
        asked = [(text, np.setdiff1d(STEPS // 2, found.failed).tolist()) for text, found in ours.items()]
        try:
            theirs = _cyphers_values(stock_database, asked)
        except neo4j.exceptions.Neo4jError:
            refusals = [_refusal(stock_database, *each) for each in asked]
            wrong += [
                (text, refusal)
                for (text, _), refusal in zip(asked, refusals, strict=True)
                if refusal and not refusal.startswith(REFUSED_THERE_ONLY)
            ]
            asked = [each for each, refusal in zip(asked, refusals, strict=True) if refusal is None]
            theirs = _cyphers_values(stock_database, asked)
        for (text, _), right in zip(asked, theirs, strict=True):
            pairs = enumerate(zip(map(_shown, ours[text].column.to_list()), right, strict=True))
            wrong += [
                (text, row, *pair) for row, pair in pairs if type(pair[1]) is not list and not same(*pair)
            ][:1]
        for text, found in [(text, found) for text, found in ours.items() if len(found.failed)][:1]:
            if _refusal(stock_database, text, found.failed[:1].tolist()) is None:
                wrong.append((text, int(found.failed[0]), "fails here only"))
        compared += len(asked)
    assert not wrong, "\n".join(map(str, wrong))
    assert compared > ROUNDS * 0.8


CORNERS = r"""
round(-2.5); round(-2.55, 1); round(2.675, 2); round(-2.5, 0, 'HALF_UP'); round(0.49999999999999994); 0 ^ -1; (-8) ^ 0.5
-7 % 2; -7 / 2; -7.5 % 2; 'a' + 1.0e10; toString(0.0001); toString(1234567.5); toString(point({x: 1, y: 2}))
1.0 / 0; -1.0 / 0; 0.0 / 0; 1.5 % 0; 1 / 0.0; toInteger(1e30); size('😀a'); '😀' > '\uFFFD'
[1, null] < [1, 3]; [1] < [1, null]; [1, 'a'] < [2, 3]; [1, null] = [2, null]; null IN []; 2 IN [1, null]
{a: 1} < {a: 2}
'É' =~ '(?i)é'; 'É' =~ '(?iu)é'; 'é' =~ '\\w'; 'é' =~ '(?U)\\w'; 'é' =~ '\\p{L}'; 'a\r' =~ 'a.'; 'a\n' =~ '(?s)a.'
'a.b' =~ '\\Qa.b\\E'; 'b' =~ '[a-z&&[^b]]'; '|' =~ '[a||b]'; 'aa' =~ '(?<x>a)\\k<x>'; 'aa' =~ 'a++a'; '٣' =~ '[\\d]'
'ab' =~ 'a'; 'ß' =~ '(?iu)ss'; 'é' =~ '[^\\W]'; ']' =~ '[]]'; 'a-1' =~ '[\\w-]+'; 'a b' =~ 'a\\b \\x{62}\\z'
date('2020-1-5'); date('2020-Q2-5'); date('2020W537'); date('2020-366'); date('202003'); date('-0005-01-01')
localtime('1:2:3'); localtime('T101530,25'); time('10-0130'); datetime('2020-01-01t10:00z'); datetime('2020-02')
datetime('2020-03-29T02:30[Europe/Paris]'); datetime('2020-10-25T02:30[europe/paris]'); datetime('2020-01-01T01[UTC]')
datetime({epochMillis: -1, timezone: 'Asia/Tokyo'}); datetime({date: date('2020-05-05'), hour: 7, timezone: '-03:00'})
datetime({datetime: datetime('2020-05-05T10:00Z'), timezone: 'Europe/Paris'}); date({year: 2021, week: 1})
localtime({hour: 1, minute: 2, second: 3, millisecond: 4, nanosecond: 5})
duration('P1.5M'); duration('-P1DT-1.5S'); duration('PT1.5H'); duration('P0001-02-03T04:05:06.5'); duration('p1w2d')
duration({weeks: 1.5, seconds: 0.25}); duration('P1M') / 2; duration('P1D') * 0.3; duration('P1D') <= duration('P1D')
duration('P5M3DT7.3S') * 0.7; date('2020-01-02') + duration('PT-86399.5S'); date('2020-03-31') - duration('P1M1D')
datetime('2020-10-26T02:30[Europe/Paris]') - duration('P1D'); point({latitude: 1, longitude: 200})
point.distance(point({latitude: 1, longitude: 2, height: 100}), point({latitude: 3, longitude: 5, height: 900}))
"""


def test_corners_of_the_language(stock_server):
    texts = [text for line in CORNERS.strip().splitlines() for text in line.split("; ")]
    texts += [] if RELEASE is CURRENT else ["date({date: date('2020-01-31'), month: 2})"]
    shown = "CASE WHEN v IS :: BOOLEAN | INTEGER | FLOAT THEN v ELSE toString(v) END"
    [(theirs,)] = stock_server.run(f"RETURN [v IN [{', '.join(texts)}] | {shown}]")
    outcomes = zip(texts, (_shown(computed(text)) for text in texts), theirs, strict=True)
    assert [(text, ours, right) for text, ours, right in outcomes if not same(ours, right)] == []


CLASSES = [
    *(rf"\p{{{name}}}" for name in ("Alpha", "Alnum", "ASCII", "Blank", "Cntrl", "Digit", "Graph", "Lower")),
    *(rf"\p{{{name}}}" for name in ("Print", "Punct", "Space", "Upper", "XDigit")),
    *(rf"\{letter}" for letter in "dDhHsSvVwWR"),
    *(r"\P{Graph}", r"[^\p{Print}]", r"[\v\h]", "[[:alpha:]]", "[[:^digit:]]", r"\cJ", r"\0141", r"\012"),
]
CHARACTERS = "aGhß٣5:_ !~$«\t\n\x0b\r\x1c\x7f\x85\xa0\u2003\u2028\uff21"


@pytest.mark.parametrize("flags", ["", "(?U)"])
def test_classes_of_characters_are_javas(stock_server, flags):
    query = "UNWIND $patterns AS p UNWIND $texts AS t RETURN p, t, t =~ p"
    rows = stock_server.run(query, patterns=[flags + one for one in CLASSES], texts=list(CHARACTERS))
    assert [(p, t, right) for p, t, right in rows if computed("$t =~ $p", t=t, p=p) != right] == []


def _asked(graph, match, **fields):
    return semipath.provenance(graph, match=match, memoize=False, **fields)


def test_text_converts_to_numbers_as_on_this_release(stock_database):
    chance, pieces = random.Random(5), [*"0017 _.-+ef\t\xa0", "0x", "0o", "12"]
    texts = [" 1", "0x1", "1_0", "1.9", "1e3", "9007199254740993.5", " 1 ", "1f", "inf", "-Infinity", "٣"]
    texts += sorted({"".join(chance.choices(pieces, k=chance.randint(1, 4))) for _ in range(8 * ROUNDS)})
    # Neo4j refuses a whole number that is too large.
    texts = [text for text in dict.fromkeys(texts) if not re.search(r"e[+_0]*\d_?\d", text)]
    stock_database.run(
        """
        CREATE (a {id: 'a', n: 1}) WITH a UNWIND $texts AS text
        CREATE (a)-[:R {text: text, whole: toInteger(text), real: toFloat(text)}]->({id: text})
        """,
        texts=texts,
    )
    with semipath.connect(stock_database.uri, stock_database.auth) as graph:
        for convert, right in (("toInteger", "whole"), ("toFloat", "real")):
            differs = f"coalesce({convert}(r.text), 'none') <> coalesce(r.{right}, 'none')"
            assert [
                row["target"]["id"] for row in _asked(graph, f"()-[r:R WHERE {differs}]->()").results
            ] == []
        by_end = "({n: toInteger('0x1')})-[:R]->({id: '1.9'})"
        assert (
            len(_asked(graph, by_end).results) == stock_database.run(f"MATCH {by_end} RETURN count(*)")[0][0]
        )


def test_a_float_is_not_divided_by_the_integer_zero(stock_database):
    stock_database.run("CREATE (a)-[:R {km: 3, speed: 0}]->(b), (a)-[:S {km: 3, speed: 0.0}]->(b)")
    fails, passes = (f"()-[r:{kind} WHERE 1.0 * r.km / r.speed > 5]->()" for kind in "RS")
    with pytest.raises(neo4j.exceptions.ClientError, match="by zero"):
        stock_database.run(f"MATCH {fails} RETURN r")
    with semipath.connect(stock_database.uri, stock_database.auth) as graph:
        with pytest.raises(InvalidValue, match="divides by zero"):
            _asked(graph, fails)
        # Such a remainder is NaN on 5.26 and here. Newer releases refuse it.
        for text in [passes] if RELEASE is CURRENT else [passes, fails.replace("/", "%")]:
            assert len(_asked(graph, text).results) == len(stock_database.run(f"MATCH {text} RETURN r"))
