"""A question has the same answer, warnings and errors from the part that it visits as from the whole graph."""

import random
import re
from datetime import date

import semipath
from semipath.errors import InvalidValue
from semipath.graph.source import source_of
from tests.store.helpers import needs, pulls, snapshot_of, warnings_of

NODES = 90
TOP_THREE = {"name": "top_k", "k": 3}
# Each is asked with several ends and parameters. Few walks match, so that most searches end before the graph does.
WITH_SELECTORS = [
    {"pattern": "(A|B)+"},
    {"pattern": "(A|B)+", "weight": "w", "paths": "all"},
    {"pattern": "(A|B)*", "weight": "w", "semiring": TOP_THREE, "mode": "trail"},
    {"pattern": "(A|B)+", "weight": "share", "semiring": "viterbi", "within": 0.2},
    {"pattern": "(A|B)+", "weight": "w", "semiring": "widest", "having": "value > $least"},
    {"pattern": "(A|B)+", "weight": "w * $least + to.size", "order": "descending", "limit": 2},
    {"pattern": "(A|B)+", "weight": "w / 2"},
    {"pattern": "(A|B)+", "weight": "odd", "default_weight": 2},
    {"pattern": "(A|B)+", "weight": {"by_type": {"A": "w", "B": 4}}, "within": 7},
    {"pattern": "(A|B)+", "weight": "w", "critical": True},
    {"pattern": "(A|B)+", "semiring": "counting"},
    {"pattern": "(A|B)+", "cut": True},
    {"pattern": "(A|B)+", "cut": {"of": "nodes"}},
    {"pattern": "(A|B)+", "per": "source", "measure": "targets"},
    {"pattern": "(A|B)+", "probability": "share", "importance": True},
    {"pattern": "(A|B)+", "weight": "w", "per": "relationship", "within": 9},
    {"pattern": "(A|B)+", "per": "node", "measure": "cut_off"},
    {"pattern": ".[w > $least AND NOT to:Red OR name IN $names]+", "semiring": "boolean"},
    {
        "pattern": ".[w >= $least AND from.size <> 2]*",
        "undirected": True,
        "weight": "w",
        "properties": ["size"],
    },
    {"pattern": "A ^.[day < $day AND NOT name = 'x']{1,3} B?", "semiring": "real", "weight": "share"},
    {"pattern": "(A|B)[prev IS NULL OR w >= prev.w]+", "weight": "w"},
    {"pattern": "(A|B)[6 / (odd + 1) > 1 AND name STARTS WITH 'x']{1,2}", "semiring": "sorp"},
    {"pattern": "(A|B)[name > $least]+", "weight": "size", "default_weight": 1},
]
WITH_MATCH = [
    {"match": "({id: $a})-[:A|B]->+({id: $b})", "weight": "w"},
    {"match": "(x:Red WHERE x.id IN $several)-[r WHERE r.w > $least]->{0,3}(y:Blue)", "semiring": "counting"},
    {"match": "(x WHERE x.size > 1)-[:A]->*(y:Node {id: $b})", "mode": "walk", "within": 3},
    {"match": "(a {id: $a})-[f:A]->()-[r WHERE r.w >= f.w]->{1,3}(a)", "semiring": "counting"},
    {"match": "p = (a {id: $a})-->+(b:Red) WHERE a.size <> b.size AND length(p) <= $most", "weight": "w"},
    {"match": "p = (a {id: $a})-->+(b {id: $b}) WHERE any(r IN relationships(p) WHERE r.day.day > 7)"},
    {"match": "({id: $a})-->(m)-->{1,2}(:Blue)", "per": {"variable": "m"}},
]
NEED_THE_WHOLE = [
    {"pattern": "A[w > 1]+", "why_not": True},
    {"match": "({id: $a})-[:A]->+(b WHERE NOT (b)<-[:C]-())"},
]


def fill(server, seed):
    chance = random.Random(seed)
    nodes = [
        {
            "id": n,
            "size": chance.choice([1, 2, 3]),
            "labels": ["Node", *chance.sample(["Red", "Blue"], n % 3 == 0)],
        }
        for n in range(NODES)
    ]
    edges = [
        {
            "ends": [
                tail := chance.randrange(NODES),
                (tail + chance.choice([-3, -1, 0, 1, 1, 2, 2, 5])) % NODES,
            ],
            "type": chance.choice("AAABBC"),
            "values": {
                "w": chance.choice([0, 1, 1, 2, 3, 2.5]),
                "share": chance.choice([0.25, 0.5, 0.75]),
                "odd": chance.choice([*[1, 2, None] * 8, -1]),
                "name": chance.choice(["x", "xy", "z", None]),
                "day": date(2024, 1, chance.randint(1, 9)),
            },
        }
        for _ in range(3 * NODES)
    ]
    server.run(
        """UNWIND $nodes AS node CREATE (n:$(node.labels) {id: node.id, size: node.size}) WITH collect(n) AS made
        UNWIND $edges AS edge WITH edge, made[edge.ends[0]] AS a, made[edge.ends[1]] AS b
        CREATE (a)-[r:$(edge.type)]->(b) SET r = edge.values""",
        nodes=nodes,
        edges=edges,
    )
    return [row[0] for row in server.run("MATCH ()-[r]->() RETURN elementId(r)")]


def arguments(chance, shape, edges):
    start = chance.randrange(NODES)
    near = [(start + chance.randrange(-2, 9)) % NODES for _ in range(3)]
    parameters = {"a": start, "b": near[0], "several": near, "least": chance.choice([0, 1, 1.5])}
    parameters |= {"most": 3, "names": chance.choice([["z"], []]), "day": f"2024-01-0{chance.randint(3, 9)}"}
    added = {
        "source": near[1],
        "target": (near[1] + 40) % NODES,
        "type": "A",
        "properties": {"w": 1, "share": 0.5},
    }
    removed = [{"node": near[1]}, {"step": "B[w = 1]"}, {"element_id": chance.choice(edges)}]
    changes = [{"via": [near[2]]}, {"via": [{"label": "Red"}]}, {"what_if": {"add": [added]}}]
    fields = {"parameters": parameters} | chance.choice(
        [{}] * 4 + [*changes, {"what_if": {"remove": removed}}]
    )
    ends = [{"source": str(start), "target": near[0]}] * 4 + [
        {"source": [start, near[1]], "target": near},
        {"source": start, "target": {"label": "Blue"}},
        {"source": {"label": "Red", "where": {"size": 2}}, "target": "nowhere" if start < 20 else start},
    ]
    if "probability" not in shape:
        ends += [{"source": start}, {"target": start}, {"pairs": [[start, end] for end in near]}]
    return fields if "match" in shape else fields | chance.choice(ends)


def outcome(graph, fields):
    try:
        if "probability" in fields:
            answer = semipath.probability(graph, **fields, method="sample", epsilon=0.1)
        else:
            answer = semipath.provenance(graph, **fields, memoize=False)
    except InvalidValue:
        # Of several relationships at fault, either may be named.
        return "a relationship is at fault"
    except semipath.SemipathError as error:
        return str(error)
    body = answer.to_json() | {"warnings": warnings_of(answer)}
    for row in body.get("results", ()):
        row["paths"] = sorted(map(repr, row.get("paths", ()))) if not row.get("paths_truncated") else None
    body["critical"] = sorted(map(repr, body.get("critical", ())))
    body["cut"] = body.get("cut", {}).get("cost")
    kept = {name: part for name, part in body.items() if name not in ("plan", "timings_ms", "as_of", "read")}
    return re.sub(r"\d\.\d{10,}", lambda number: f"{float(number[0]):.8}", repr(kept))


def test_parts_answer_as_the_whole_does(stock_database, open_graph, by_parts, request, seed=1):
    edges, chance = fill(stock_database, seed), random.Random(seed)
    whole, local = open_graph(stock_database), open_graph(stock_database)
    properties = ["w", "share", "odd", "name", "day", "size", "prev"]
    snapshot_of(whole, needs(None, properties, ["size", "share", "probability"], ["Node", "Red", "Blue"]))
    # Neo4j plans a statement for each new form of question, which is most of this test's time.
    kinds, tries = set(), 30 if request.config.getoption("--hypothesis-profile") == "thorough" else 2
    for shape in [*WITH_SELECTORS, *WITH_MATCH]:
        for _ in range(tries):
            fields = shape | arguments(chance, shape, edges)
            expected = outcome(whole, fields)
            assert outcome(local, fields) == expected, fields
            # Only the whole can show that a step of `what_if` names nothing. It must not serve the next question.
            if "is no relationship that" in expected:
                source_of(local).snapshots.clear()
            kinds.add("error" if expected[0] != "{" else "empty" if "'results': []" in expected else "rows")
    for shape in NEED_THE_WHOLE:
        fields = shape | arguments(chance, shape, edges)
        assert outcome(open_graph(stock_database), fields) == outcome(whole, fields), fields
    assert kinds == {"error", "empty", "rows"}
    assert 10 * pulls(local)[0] < pulls(local)[1]
