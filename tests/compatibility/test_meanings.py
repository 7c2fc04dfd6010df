"""Requests whose released meaning a new word or field could change."""

import subprocess
import sys

import pytest

import semipath
from tests.support.service_fixtures import PATIENCE

# The words and functions of Cypher's expressions, and the names of a step's surroundings.
WORDS = """
end case prev date when then else starts ends with contains type from to point distance abs round floor ceil sqrt
exp log coalesce toFloat toInteger toString toLower toUpper size datetime localdatetime time localtime duration
value where match xor all any none exists through per length labels nodes relationships startNode endNode
acyclic trail walk repeatable elements year
"""


def reached(graph, **fields):
    return {row["target"]["id"] for row in semipath.provenance(graph, source="s", **fields).results}


@pytest.mark.parametrize("word", WORDS.split())
def test_no_word_is_reserved_as_a_property(read, word):
    graph = read(f":START_ID,:END_ID,:TYPE,{word}:int\ns,low,R,1\ns,high,R,3\n")
    assert reached(graph, pattern=f".[{word} > 2]") == reached(graph, pattern=f".[{word} >= 3]") == {"high"}
    assert reached(graph, pattern=f".[{word} = 1]") == reached(graph, pattern=f".[2 > {word}]") == {"low"}
    assert reached(graph, pattern=f".[{word} IN [1, 2] AND {word} IS NOT NULL]") == {"low"}
    assert semipath.provenance(graph, source="s", target="high", weight=word).value == 3


def test_no_word_is_reserved_as_a_type(read):
    graph = read("source,target,type\n" + "".join(f"s,at {word},{word}\n" for word in WORDS.split()))
    assert {word: reached(graph, pattern=word) for word in WORDS.split()} == {
        word: {f"at {word}"} for word in WORDS.split()
    }


@pytest.mark.parametrize("name", ["a-b", "travel time", "a + b", "2", "to.a", "abs(a)"])
def test_a_weight_is_the_property_of_that_very_name(read, name):
    graph = read(f"source,target,a,b,{name}\ns,t,9,2,50\n")
    assert semipath.provenance(graph, source="s", target="t", weight=name).value == 50


@pytest.mark.parametrize("name", ["a-b", "travel time", "cost (EUR)", "km/h", "tiem", "100%"])
def test_a_weight_that_names_no_property_takes_the_default(read, name):
    graph = read("source,target,time\ns,m,9\nm,t,9\n")
    assert semipath.provenance(graph, source="s", target="t", weight=name, default_weight=4).value == 8
    with pytest.raises(semipath.InvalidRequest):
        semipath.provenance(graph, source="s", target="t", weight=name)


OWN_SEMIRINGS = """
import operator, semipath
graph = semipath.read_graph("edges.csv")
for name in ("shortest", "lexicographic"):
    semipath.register_semiring(name, zero=0, one=1, plus=operator.add, times=operator.mul)
    print(semipath.provenance(graph, source="s", target="t", semiring=name, weight="w").value)
"""


def test_a_user_s_semiring_keeps_its_name(read):
    read("source,target,w\ns,m,2\nm,t,3\ns,t,7\n")
    # In a process of its own, since a registration cannot be taken back.
    printed = subprocess.check_output([sys.executable, "-c", OWN_SEMIRINGS], text=True, timeout=PATIENCE)
    assert printed.split() == ["13", "13"]


@pytest.mark.parametrize(
    ("kind", "early", "late"),
    [
        ("date", "2018-12-31", "2019-03-01"),
        ("datetime", "2018-12-31T23:00:00-05:00", "2019-01-01T00:30:00+02:00"),
        ("localdatetime", "2018-12-31T23:00", "2019-01-01T00:30"),
    ],
)
def test_a_file_s_temporal_column_compares_with_text_as_its_text(read, kind, early, late):
    graph = read(f":START_ID,:END_ID,since:{kind}\ns,early,{early}\ns,late,{late}\n")
    assert reached(graph, pattern=".[since >= '2019']") == {"late"}
    assert reached(graph, pattern=".[since < '2019-01']") == {"early"}
    assert reached(graph, pattern=f".[since = '{late}']") == {"late"}
    assert reached(graph, pattern=f".[since IN ['{early}', 'never']]") == {"early"}


@pytest.mark.parametrize(
    "ask",
    [
        lambda graph: semipath.provenance(graph, source="s", wieght="w"),
        lambda graph: semipath.probability(graph, source="s", target="t", wieght="w"),
        lambda graph: semipath.datalog(graph, ".decl a()", wieght="w"),
    ],
    ids=["provenance", "probability", "datalog"],
)
def test_a_misspelt_keyword_is_an_invalid_request(read, ask):
    with pytest.raises(semipath.InvalidRequest, match=r"wieght.*weight"):
        ask(read("source,target,w\ns,t,1\n"))


ROADS = "source,target,type,w,p\ns,m,R,1,0.5\nm,t,R,2,0.5\ns,t,R,5,0.5\nt,s,R,0,0.5\nu,v,Q,,\n"
PAIR = {"source": "s", "target": "t"}
THREE_BEST = {"semiring": {"name": "top_k", "k": 3}, "weight": "w"}


@pytest.mark.parametrize(
    ("fields", "value"),
    [
        (PAIR | {"weight": "w", "paths": True, "critical": True, "cut": True}, 3),
        (PAIR | {"weight": "w", "pattern": "R+", "undirected": True, "paths": True}, 0),
        (PAIR | {"weight": "w / 2.0"}, 1.5),
        (PAIR | {"weight": "w - 1", "semiring": "shortest", "pattern": "R{1,2}"}, 1),
        (PAIR | {"weight": "w", "default_weight": 4, "source": "u", "target": "v"}, 4),
        (PAIR | {"weight": "w", "what_if": {"remove": [{"node": "m"}]}}, 5),
        (PAIR | {"weight": "w", "via": ["m"], "pattern": "R R[w > prev.w]*"}, 3),
        (PAIR | {"weight": "w", "within": 2}, float("inf")),
        (PAIR | {"weight": "w", "pattern": "R[w > $least]+", "parameters": {"least": 1}}, 5),
        (PAIR | THREE_BEST, [3, 5, 6]),
        (PAIR | THREE_BEST | {"mode": "walk", "paths": True}, [3, 5, 6]),
        (PAIR | THREE_BEST | {"mode": "acyclic", "paths": True}, [3, 5]),
        (PAIR | {"semiring": "real", "weight": "p"}, pytest.approx(1.2)),
        (PAIR | {"semiring": "counting", "pattern": "R{1,3}"}, 3),
        ({"source": "t", "target": "u", "semiring": "boolean"}, False),
        ({"source": "s", "target": "s", "weight": "w"}, 0),
        ({"match": "({id: 's'})-[:R]->+({id: 't'})", "semiring": "counting"}, 4),
        ({"match": "({id: 's'})-[:R]->+({id: 't'})", "semiring": "counting", "mode": "acyclic"}, 2),
    ],
)
def test_a_strict_request_that_passed_still_passes(read, fields, value):
    assert semipath.provenance(read(ROADS), **fields, strict=True).value == value


def test_a_strict_probability_that_passed_still_passes(read):
    assert semipath.probability(read(ROADS), **PAIR, probability="p", strict=True).probability == 0.625


def test_a_warning_that_strict_refused_is_still_refused(read):
    with pytest.raises(semipath.InvalidRequest):
        semipath.provenance(read(ROADS), **PAIR, pattern="ROAD+", strict=True)


def test_among_walks_that_tie_one_is_given(read):
    graph = read("source,target,w\ns,a,1\na,t,2\ns,b,2\nb,t,1\ns,t,4\n")
    [row] = semipath.provenance(graph, source="s", target="t", weight="w", paths=True).results
    [walk] = row["paths"]
    assert "".join(node["id"] for node in walk["nodes"]) in ("sat", "sbt")
    assert walk["value"] == sum(step["value"] for step in walk["relationships"]) == 3
