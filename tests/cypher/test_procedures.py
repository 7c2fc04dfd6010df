"""The procedures and the example queries, with the real service, on the sample city."""

import math
from itertools import accumulate

import networkx as nx
import pytest
from neo4j.exceptions import ClientError

from semipath.formats.sample_city import sample_city
from semipath.store.managed.artifacts import cypher_folder
from semipath.store.managed.browser import paths_query
from tests.docs.pages import ROOT, blocks
from tests.support.service_fixtures import PATIENCE, wait_for

EXAMPLES = {path.stem: path.read_text() for path in sorted((cypher_folder() / "examples").glob("*.cypher"))}
ENDS = {"source": {"where": {"name": "Airport"}}, "target": {"where": {"name": "University"}}}
MATCH_ENDS = "MATCH (s {name: 'Airport'}), (t {name: 'University'}) "
PROVENANCE = MATCH_ENDS + "CALL semipath.provenance(s, t, $pattern, $options) YIELD value RETURN value"
PATIENT = {"timeout": PATIENCE}
THREE_BEST = {"semiring": {"name": "top_k", "k": 3}, "weight": "time", **PATIENT}


@pytest.fixture(scope="module")
def city(service, load):
    return load(sample_city())


def post(service, route, **request):
    return service.post(route, json=request).raise_for_status().json()


def memos(city):
    return city.run("MATCH ()-[m:PROVENANCE]->() RETURN count(m)")[0][0]


def run_patiently(city, query):
    """For a query with the default time-out, which compiling its kernels may pass."""

    def attempt():
        try:
            return [city.run(query)]
        except ClientError as failure:
            if not failure.message.endswith("(timeout)"):
                raise

    return wait_for(attempt, PATIENCE)[0]


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("METRO+ (WALK METRO+)*", {"weight": "time"}),
        (".*", THREE_BEST),
        ("METRO+", {"semiring": "boolean"}),
        (".*", {"semiring": "security", "weight": "distance"}),
        (".{1,20}", {"semiring": "counting"}),
    ],
)
def test_provenance_equals_rest(city, service, pattern, options):
    options = options | PATIENT | {"memoize": False}
    ((value,),) = city.run(PROVENANCE, pattern=pattern, options=options)
    assert value
    assert value == post(service, "/provenance", **ENDS, pattern=pattern, **options)["value"]


def test_an_infinite_count_is_a_number(city):
    assert city.run(PROVENANCE, pattern=".*", options={"semiring": "counting", **PATIENT})[0][0] == math.inf


def test_a_null_target_gives_real_nodes_and_dijkstras_distances(city):
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(city.run("MATCH (a)-[r:!PROVENANCE]->(b) RETURN a.name, b.name, r.time"))
    rows = city.run(
        "MATCH (s {name: 'Airport'}) CALL semipath.provenance(s, null, '.*', $options) "
        "YIELD source, target, value WHERE source = s RETURN target.name, value",
        options={"weight": "time", **PATIENT},
    )
    assert dict(map(tuple, rows)) == nx.single_source_dijkstra_path_length(graph, "Airport")


def test_all_rows_come_also_past_the_services_default_limit(city):
    ((rows, nodes),) = city.run(
        "CALL semipath.provenance(null, null, '.*', $options) YIELD source RETURN count(*), count(DISTINCT source)",
        options=PATIENT,
    )
    assert rows == nodes**2 > 10_000


@pytest.mark.parametrize("pattern", ["(METRO|TRAM|WALK)+", "^METRO+"])
def test_paths_are_those_of_rest_with_annotations_and_write_nothing(city, service, pattern):
    service.delete("/memos").raise_for_status()
    rows = city.run(
        "CALL semipath.paths($source, $target, $p, $options)", **ENDS, p=pattern, options=THREE_BEST
    )
    answer = post(service, "/provenance", **ENDS, pattern=pattern, paths=True, memoize=False, **THREE_BEST)
    assert [(row["rank"], row["value"]) for row in rows] == list(enumerate(answer["value"], 1))
    for row, walk in zip(rows, answer["results"][0]["paths"], strict=True):
        assert [node["id"] for node in row["path"].nodes] == [node["id"] for node in walk["nodes"]]
        assert [r.element_id for r in row["relationships"]] == [
            r["element_id"] for r in walk["relationships"]
        ]
        assert row["running"] == list(accumulate(r["time"] for r in row["relationships"]))
        for drawn, stored, running in zip(row["path"], row["relationships"], row["running"], strict=True):
            assert (drawn.type, drawn.nodes) == (stored.type, stored.nodes)
            assert dict(drawn) == {**stored, "value": stored["time"], "running": running, "rank": row["rank"]}
            assert "running" not in stored
    steps = [drawn.element_id for row in rows for drawn in row["path"]]
    assert len(set(steps)) == len(steps)
    assert rows[0]["details"]["memo"] == "off"
    assert memos(city) == 0


def test_loopless_routes_and_all_ties_are_drawn(city):
    [recipe] = (text for _, text in blocks(ROOT / "docs/recipes.md", "cypher") if "acyclic" in text)
    routes = city.run(recipe)
    assert [len(set(row["path"].nodes)) - len(row["path"]) for row in routes] == [1] * 10
    network = nx.DiGraph()
    for tail, head, time in city.run("MATCH (a)-[r:METRO|TRAM|WALK]->(b) RETURN a.name, b.name, min(r.time)"):
        network.add_edge(tail, head, time=time)
    fastest = nx.shortest_path_length(network, "Airport", "University", "time")
    assert routes[0]["seconds"] == fastest and len({tuple(row["path"].nodes) for row in routes}) > 5
    options = {"semiring": "counting", "paths": "all", "path_limit": 2, **PATIENT}
    rows = city.run("CALL semipath.paths($source, $target, '.*', $options)", **ENDS, options=options)
    assert [(row["rank"], row["details"]["paths_truncated"]) for row in rows] == [(1, True), (2, True)]
    assert all("more paths than the 2 that are given" in row["details"]["warnings"][-1] for row in rows)
    whole = city.run("CALL semipath.paths('1', '1', '.{0}', $options)", options=options | {"strict": True})
    assert [row["details"]["warnings"] for row in whole] == [[]]


def test_the_empty_walk_and_no_walk(city):
    ((path, value),) = run_patiently(city, "CALL semipath.paths('1', '1') YIELD path, value")
    assert (len(path), path.start_node["id"], value) == (0, "1", 0)
    assert run_patiently(city, "CALL semipath.paths('1', '2', 'BUS')") == []


def test_users_texts_and_properties_survive(city):
    name = 'O\'Neil "&#" \\u0041 `100%s`\n'
    city.run("CREATE ({`a ``key`: $name})-[:ODD {value: 2, rank: 'x'}]->({`a ``key`: 'b'})", name=name)
    try:
        ((path,),) = city.run(
            paths_query(name, "b", "ODD", {"weight": "value", "within": 1e16, **PATIENT}, key="a `key")
        )
    finally:
        city.run("MATCH (a)-[:ODD]->(b) DETACH DELETE a, b")
    assert dict(path.relationships[0]) == {
        "value": 2,
        "running": 2,
        "rank": 1,
        "stored_value": 2,
        "stored_rank": "x",
    }


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("METRO+ (%s", {}),
        (".*", {"semiring": "tropicl"}),
        (".*", {"url": "elsewhere"}),
        (".*", {"weight": "line"}),
    ],
)
def test_an_error_comes_in_the_services_words(city, service, pattern, options):
    # By their keys, since an error names nodes as the question does, and the procedure is given the nodes.
    [ends] = city.run(
        "MATCH (s {name: 'Airport'}), (t {name: 'University'}) RETURN s.id AS source, t.id AS target"
    )
    problem = service.post("/provenance", json={**ends.data(), "pattern": pattern, **options}).json()
    with pytest.raises(ClientError) as failure:
        city.run(PROVENANCE, pattern=pattern, options=options)
    assert failure.value.message.endswith(f"Caused by: {problem['detail']} ({problem['code']})")


def test_warnings_and_critical_relationships_are_in_the_details(city):
    ((warnings, kinds),) = city.run(
        "CALL semipath.provenance($source, $target, 'METRO+ TRAMM?', $options) YIELD details "
        "RETURN details.warnings, [entry IN details.critical | type(entry.relationship)]",
        **ENDS,
        options={"weight": "time", "critical": True, **PATIENT},
    )
    assert "TRAMM" in warnings[0]
    assert set(kinds) == {"METRO"}


def test_a_caller_that_holds_write_locks_gets_the_committed_answer(city, service):
    service.delete("/memos").raise_for_status()
    question = {"pattern": "METRO+", "options": {"weight": "time", "timeout": 20}}
    committed = post(
        service, "/provenance", **ENDS, pattern="METRO+", weight="time", memoize=False, **PATIENT
    )
    with city.driver.session() as session, session.begin_transaction() as transaction:
        transaction.run(
            "MATCH (a)-[r:METRO]->() SET a.locked = true, r.time = 1 CREATE (a)-[:HOLD]->(a)"
        ).consume()
        # The first call's memo now waits for these locks, and must not hold up the others.
        for _ in range(3):
            assert transaction.run(PROVENANCE, question).single()[0] == committed["value"]
        transaction.rollback()


def test_a_walk_that_the_caller_deleted_is_an_error(city):
    with city.driver.session() as session:
        transaction = session.begin_transaction()
        transaction.run("MATCH ({name: 'Airport'})-[r]->() DELETE r").consume()
        with pytest.raises(ClientError, match="Commit your deletions"):
            transaction.run("CALL semipath.paths($source, $target, '.*', $o)", ENDS, o=PATIENT).data()


def test_semirings_equal_rest(city, service):
    rows = city.run("CALL semipath.semirings()")
    columns = ("name", "summary", "laws", "parameters")
    listed = service.get("/semirings").json()["semirings"]
    assert [row.values(*columns) for row in rows] == [[entry[name] for name in columns] for entry in listed]


def test_probability_equals_rest(city, service):
    options = {"probability": "open", "importance": True, "seed": 1, **PATIENT}
    answer = post(service, "/probability", **ENDS, pattern="METRO+", **options)
    (row,) = city.run(
        "CALL semipath.probability($source, $target, 'METRO+', $options)", **ENDS, options=options
    )
    assert 0 < row["probability"] < 1
    assert row.values()[:3] == [answer["probability"], answer["method"], answer["interval"]]
    ranked = [entry["relationship"].element_id for entry in row["details"]["importance"]]
    assert ranked == [entry["element_id"] for entry in answer["importance"]] != []


def test_nodes_that_fail_are_ranked_as_over_rest(city, service):
    options = {"probability": 1, "node_probability": 0.9, "importance": True, **PATIENT}
    answer = post(service, "/probability", **ENDS, **options)
    (row,) = city.run("CALL semipath.probability($source, $target, '.*', $options)", **ENDS, options=options)
    assert 0 < row["probability"] == answer["probability"] <= 0.81
    assert row["details"]["importance"][0]["node"] == answer["importance"][0]["node"]


def test_datalog_equals_rest_and_cypher(city, service):
    program = ".decl two(a: symbol, b: symbol)\n.output two\ntwo(a, c) :- TRAM(a, b), TRAM(b, c)."
    options = {"semiring": "tropical", "weight": "time", **PATIENT}
    answer = post(service, "/datalog", program=program, **options)
    rows = city.run("CALL semipath.datalog($p, $o) YIELD relation, tuple, value", p=program, o=options)
    assert [row.data() for row in rows] == [{"relation": "two", **row} for row in answer["relations"]["two"]]
    joined = city.run("MATCH (a)-[r:TRAM]->()-[s:TRAM]->(c) RETURN [a.id, c.id], min(r.time + s.time)")
    assert sorted(row.values("tuple", "value") for row in rows) == sorted(map(list, joined))


def test_a_memos_walks_are_drawn_again(city, service):
    service.delete("/memos").raise_for_status()
    ((value,),) = city.run(PROVENANCE, pattern="(METRO|TRAM|WALK)+", options=THREE_BEST)
    wait_for(lambda: memos(city))
    assert [
        path.relationships[-1]["running"] for (path,) in run_patiently(city, EXAMPLES["redraw-memo"])
    ] == value


@pytest.mark.parametrize("name", sorted(EXAMPLES.keys() - {"redraw-memo"}))
def test_an_example_gives_rows_with_no_null_result(city, name):
    rows = run_patiently(city, EXAMPLES[name])
    assert rows
    assert all(row.values()[-1] is not None for row in rows)


def test_the_fewest_changes_of_line_as_an_annotated_path(city):
    [recipe] = [text for _, text in blocks(ROOT / "docs/recipes.md", "cypher") if "lexicographic" in text]
    [row], turns = city.run(recipe), nx.DiGraph()
    links = city.run(
        "MATCH (a:Stop)-[r:METRO|TRAM|BUS|WALK]->(b) RETURN a.id, b.id, [type(r), r.line], r.time"
    )
    [(start, end)] = city.run(MATCH_ENDS + "RETURN s.id, t.id")
    arrivals = {start: {None}}
    for _, stop, line, _ in links:
        arrivals.setdefault(stop, set()).add(tuple(line))
    for stop, following, line, time in links:
        for before in arrivals.get(stop, ()):
            is_change = line[0] != "WALK" and before not in (None, tuple(line))
            turns.add_edge((stop, before), (following, tuple(line)), weight=10**6 * is_change + time)
    costs = nx.single_source_dijkstra_path_length(turns, (start, None))
    least = min(cost for (stop, _), cost in costs.items() if stop == end)
    assert (row["changes"], row["seconds"]) == divmod(least, 10**6)
    assert sum(step["time"] for step in row["path"].relationships) == row["seconds"]


def test_a_node_stands_for_itself_in_via(city):
    [row] = city.run(
        MATCH_ENDS + "MATCH (v:Stop {id: '7'}) CALL semipath.paths(s, t, '.*', {weight: 'time', via: [v]}) "
        "YIELD path RETURN [stop IN nodes(path) | stop.id] AS stops"
    )
    assert "7" in row["stops"]
