"""The released signatures, fields and names. More may come; none of these may go or change its meaning."""

import inspect
import json
import re
from operator import attrgetter

import pytest

import semipath
from tests.support.service_fixtures import PATIENCE, ServiceProcess, wait_for

words = str.split
EDGES = "source,target,type,w,open\ns,m,R,1,0.5\nm,t,R,2,0.5\ns,t,R,5,0.5\n"
PAIR = {"source": "s", "target": "t"}
PROGRAM = ".decl far(x: symbol) far(y) :- R(_, y). .output far"
REQUIRED = inspect.Parameter.empty
WALK_DEFAULTS = dict.fromkeys(words("source target match parameters via weight properties what_if timeout")) | {
    "pattern": ".*", "undirected": False, "strict": False,
}  # fmt: skip
PROVENANCE_DEFAULTS = (
    WALK_DEFAULTS
    | dict.fromkeys(words("pairs default_weight mode within having order limit memoize"))
    | dict.fromkeys(words("paths critical cut explain"), False)
    | {"semiring": "tropical", "path_limit": 100, "algorithm": "auto"}
)
PROBABILITY_DEFAULTS = WALK_DEFAULTS | dict.fromkeys(words("probability node_probability deadline")) | {
    "importance": False, "limit": 100, "quantiles": (0.05, 0.25, 0.5, 0.75, 0.9, 0.95), "routes": 3,
    "method": "auto", "epsilon": 0.005, "seed": 0,
}  # fmt: skip
DATALOG_DEFAULTS = dict.fromkeys(words("facts output semiring weight default_weight explain limit timeout"))
# The arguments that may go by position, then those that go by name, each with its default.
SIGNATURES = {
    "check_laws": ({"semiring": REQUIRED, "samples": None}, {}),
    "connect": ({"uri": None, "auth": None}, dict.fromkeys(["database", "key", "write_memos"])),
    "datalog": ({"graph": REQUIRED, "program": REQUIRED}, DATALOG_DEFAULTS),
    "probability": ({"graph": REQUIRED}, PROBABILITY_DEFAULTS),
    "provenance": ({"graph": REQUIRED}, PROVENANCE_DEFAULTS),
    "read_graph": (
        {"source": REQUIRED, "nodes": None},
        dict.fromkeys(words("format columns node_columns encoding decimal sheet date walk_radius")),
    ),
    "register_lattice": ({"name": REQUIRED, "order": REQUIRED}, {"summary": ""}),
    "register_semiring": (
        {"name": REQUIRED},
        dict.fromkeys(["zero", "one", "plus", "times"], REQUIRED)
        | dict.fromkeys(["laws", "star", "rank", "parse", "unweighted", "version"])
        | {"samples": (), "summary": ""},
    ),
    "Laws": (
        {},
        dict.fromkeys(words("commutative idempotent selective times_idempotent star divergent"), False)
        | {"closed": None},
    ),
    "Answer.evaluate": ({"self": REQUIRED, "semiring": REQUIRED, "values": None}, {}),
    "Answer.to_arrow": ({"self": REQUIRED}, {}),
    "Answer.to_json": ({"self": REQUIRED}, {}),
    "Graph.describe": ({"self": REQUIRED}, {}),
    "Graph.close": ({"self": REQUIRED}, {}),
}
ERRORS = {
    "SemipathError": ("error", Exception),
    "InvalidRequest": ("invalid_request", ValueError),
    "NotFound": ("not_found", LookupError),
    "LimitExceeded": ("limit_exceeded", Exception),
    "OutOfTime": ("timeout", TimeoutError),
    "DatabaseUnavailable": ("neo4j_unavailable", ConnectionError),
    "FileError": ("invalid_file", ValueError),
    "SetupError": ("setup", Exception),
}
# Each with what it needs in a request, and that request's value.
ALGORITHMS = (
    dict.fromkeys(
        words("dijkstra mohri node_elimination floyd_warshall index datalog topological guided"), ({}, 3)
    )
    | dict.fromkeys(words("checked deviations listing"), ({"mode": "trail"}, 3))
    | {"multi_dijkstra": ({"semiring": "widest"}, 5), "iteration": ({"semiring": "real"}, 7)}
)
SEMIRINGS = dict.fromkeys(
    words("boolean tropical widest viterbi counting real longest pareto posbool sorp polynomial language")
    + words("shortest lexicographic"),
    "",
) | {
    "top_k": "k distinct",
    "security": "levels",
    "features": "dimensions",
    "divisors": "n",
    "subsets": "universe",
}
# Every released field, with a value that is not its default wherever the others allow it.
PROVENANCE = PAIR | {
    "pairs": None, "pattern": "R+", "semiring": {"name": "tropical"}, "weight": "w", "default_weight": 1,
    "undirected": True, "algorithm": "dijkstra", "paths": True, "critical": True, "within": 9,
    "what_if": {"remove": [{"step": "R[w = 9]"}], "set": [{"step": "R[w = 5]", "value": 6}]},
    "memoize": False, "limit": 5, "timeout": 600,
}  # fmt: skip
MATCH = {
    "match": "({id: $start})-[r:R WHERE r.w < $most]->+({id: 't'})", "parameters": {"start": "s", "most": 9},
    "weight": {"by_type": {"R": "2 * w"}}, "mode": "acyclic", "via": [["m", {"where": {"id": "s"}}]],
    "having": "value < 99", "order": "descending", "paths": "all", "path_limit": 1, "properties": ["id"],
    "what_if": {"remove": [{"node": "m"}], "add": [PAIR | {"type": "R", "properties": {"w": 5}}]},
    "strict": True,
}  # fmt: skip
CUT = PAIR | {"cut": {"cost": "w"}}
EXPLAIN = PAIR | {"explain": True}
ADDITION = PAIR | {"weight": "w", "paths": True, "what_if": {"add": [PAIR | {"properties": {"w": 1}}]}}
FAILING_NODES = {
    "match": "({id: $start})-->+({id: 't'})", "parameters": {"start": "s"}, "via": ["m"], "probability": 1,
    "node_probability": 0.5, "what_if": {"set": [{"node": ["s", "t"], "value": 1}]}, "importance": True,
    "limit": 1, "properties": [], "strict": True,
}  # fmt: skip
RELIABILITY = PAIR | {
    "pattern": "R+", "undirected": False, "probability": "open", "method": "exact", "epsilon": 0.1, "seed": 1,
    "importance": True, "limit": 5, "what_if": {"remove": []}, "timeout": 600,
}  # fmt: skip
PUNCTUALITY = PAIR | {"weight": "w", "deadline": 4, "quantiles": [0.5], "routes": 1}
DATALOG = {
    "program": PROGRAM, "semiring": "tropical", "weight": "w", "default_weight": 1, "explain": ['far("m")'],
    "limit": 5, "timeout": 600,
}  # fmt: skip

NUMBER = (int, float)
TIMINGS = {"pull": NUMBER, "compute": NUMBER}


def node(key):
    return {"id": key, "element_id": str}


def step(**more):
    return {"element_id": str, "type": "R", **more}


PROVENANCE_ANSWER = {
    "value": 3,
    "results": [
        {
            "source": node("s"),
            "target": node("t"),
            "value": 3,
            "paths": [
                {
                    "value": 3,
                    "nodes": [node("s"), node("m"), node("t")],
                    "relationships": [
                        step(reversed=False, value=1, running=1),
                        step(reversed=False, value=2, running=3),
                    ],
                }
            ],
        }
    ],
    "critical": [
        step(source=node("s"), target=node("m"), value=6),
        step(source=node("m"), target=node("t"), value=6),
    ],
    "truncated": False,
    "plan": {"algorithm": "dijkstra", "reason": str, "automaton_states": 2},
    "memo": "off",
    "warnings": list,
    "timings_ms": TIMINGS,
}
DETAILED = {"labels": list, "properties": {"id": "s"}}
MATCH_ANSWER = {
    "value": 10,
    "results": [{"source": node("s") | DETAILED, "paths": [{"value": 10}], "paths_truncated": True}],
}
CUT_ANSWER = {
    "cut": {"relationships": [step(source=node("s"), target=node(str))] * 2, "cost": 6, "lower_bound": 6}
}
EXPLAIN_ANSWER = {"results": [], "plan": {"algorithm": "dijkstra", "reason": str, "automaton_states": 1}}
ADDITION_ANSWER = {"results": [{"paths": [{"relationships": [step(type="EDGE", added=True, value=1)]}]}]}
FAILING_NODES_ANSWER = {
    "probability": 0.5,
    "importance": [
        {
            "node": node("m") | {"labels": list},
            "probability": 0.5,
            "importance": 1,
            "if_present": 1,
            "if_absent": 0,
        }
    ],
    "truncated": True,
}
IMPORTANCE = step(
    source=node(str), target=node(str), probability=0.5, interval=[NUMBER, NUMBER]
) | dict.fromkeys(["importance", "if_present", "if_absent"], NUMBER)
CHANCE = {"method": "exact", "samples": 0, "reason": str, "warnings": [], "timings_ms": TIMINGS}
RELIABILITY_ANSWER = CHANCE | {
    "probability": 0.625,
    "interval": [0.625, 0.625],
    "importance": [IMPORTANCE] * 3,
    "truncated": False,
}
PUNCTUALITY_ANSWER = CHANCE | {
    "probability": 1,
    "interval": [1, 1],
    "quantiles": [{"quantile": 0.5, "time": 3, "interval": [3, 3]}],
    "routes": [
        {
            "probability": 1,
            "method": "exact",
            "interval": [1, 1],
            "mean_time": 3,
            "nodes": [node("s"), node("m"), node("t")],
            "relationships": [step(reversed=False)] * 2,
        }
    ],
}
DATALOG_ANSWER = {
    "relations": {"far": [{"tuple": ["m"], "value": 1}, {"tuple": ["t"], "value": 2}]},
    "columns": {"far": ["x"]},
    "sizes": {"far": 2},
    "derivations": [
        {
            "relation": "far",
            "tuple": ["m"],
            "value": 1,
            "rule": str,
            "children": [{"relation": "R", "tuple": ["s", "m"], "rule": None, "element_id": str}],
        }
    ],
    "truncated": False,
    "plan": {"strata": [{"relations": ["far"], "algorithm": str, "reason": str, "restricted": bool}]},
    "warnings": [],
    "timings_ms": TIMINGS,
}
QUESTIONS = [
    ("provenance", PROVENANCE, PROVENANCE_ANSWER),
    ("provenance", MATCH, MATCH_ANSWER),
    ("provenance", CUT, CUT_ANSWER),
    ("provenance", EXPLAIN, EXPLAIN_ANSWER),
    ("provenance", ADDITION, ADDITION_ANSWER),
    ("probability", FAILING_NODES, FAILING_NODES_ANSWER),
    ("probability", RELIABILITY, RELIABILITY_ANSWER),
    ("probability", PUNCTUALITY, PUNCTUALITY_ANSWER),
    ("datalog", DATALOG, DATALOG_ANSWER),
]
ROUTES = (
    "POST /provenance, GET /provenance, POST /probability, POST /datalog, GET /jobs, POST /jobs, GET /jobs/{id}, "
    "DELETE /jobs/{id}, GET /jobs/{id}/result, GET /semirings, GET /graph, DELETE /memos, GET /health, GET /ready, "
    "GET /metrics"
)
METRICS = """requests_total request_seconds answers_total requests_running jobs_running kernels_warm
compilations_total cache_bytes"""
DESCRIPTION = {
    "nodes": 3,
    "relationships": 3,
    "types": {"R": 3},
    "labels": dict,
    "node_properties": ["id"],
    "relationship_properties": ["open", "w"],
    "key": "id",
}


def assert_has(found, released, place="answer"):
    """A type stands for any value of it, and an object may have more fields."""
    if isinstance(released, dict):
        for name, part in released.items():
            assert name in found, f"{place} lacks {name}"
            assert_has(found[name], part, f"{place}.{name}")
    elif isinstance(released, list):
        assert len(found) == len(released), place
        for number, part in enumerate(released):
            assert_has(found[number], part, f"{place}[{number}]")
    elif isinstance(released, type | tuple):
        assert isinstance(found, released), place
    else:
        assert found == released, place


@pytest.fixture
def graph(read):
    return read(EDGES)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    edges = tmp_path_factory.mktemp("served") / "edges.csv"
    edges.write_text(EDGES)
    with ServiceProcess({}, "--graph", str(edges)) as service:
        yield service.client


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_released_call_still_binds(name):
    by_position, by_name = SIGNATURES[name]
    signature = inspect.signature(attrgetter(name)(semipath))
    released = by_position | by_name
    assert list(signature.bind(*by_position, **by_name).arguments)[: len(by_position)] == list(by_position)
    signature.bind(**{argument: None for argument, default in released.items() if default is REQUIRED})
    assert {argument: signature.parameters[argument].default for argument in released} == released


@pytest.mark.parametrize("name", ERRORS)
def test_an_error_keeps_its_code_and_is_caught_as_before(name):
    error, (code, built_in) = getattr(semipath, name), ERRORS[name]
    assert error.code == code
    assert issubclass(error, built_in)
    assert issubclass(error, semipath.SemipathError)


@pytest.mark.parametrize(("kind", "fields", "released"), QUESTIONS)
def test_python_takes_every_field_and_gives_every_attribute(graph, kind, fields, released):
    answer = getattr(semipath, kind)(graph, **fields)
    assert_has(answer.to_json(), released)
    assert_has({name: getattr(answer, name) for name in released}, released)


@pytest.mark.parametrize(("kind", "fields", "released"), QUESTIONS)
def test_http_takes_and_gives_every_field(client, kind, fields, released):
    assert_has(client.post(f"/{kind}", json=fields).raise_for_status().json(), released)


def test_what_was_not_asked_for_is_none_in_python_and_absent_from_json(graph):
    answer = semipath.provenance(graph, source="s")
    assert isinstance(answer, semipath.Answer)
    assert (answer.value, answer.critical, answer.cut) == (None, None, None)
    assert not {"value", "critical", "cut"} & answer.to_json().keys()
    # Programs compare rows and nodes whole, so these gain a field only when one is asked for.
    assert [list(row) for row in answer.results] == [["source", "target", "value"]] * 3
    assert list(answer.results[0]["source"]) == ["id", "element_id"]


def test_the_defaults_are_the_fewest_steps_along_any_relationship(graph):
    table = semipath.provenance(graph, source="m").to_arrow()
    assert table.to_pydict() == {"source": ["m", "m"], "target": ["m", "t"], "value": [0, 1]}


def test_a_table_keeps_the_columns_of_properties(graph):
    table = semipath.provenance(graph, **PAIR, properties=["id"]).to_arrow()
    assert table.column_names == words("source target value source_labels source.id target_labels target.id")


def test_a_guess_about_a_file_is_a_warning_that_can_be_filtered():
    assert issubclass(semipath.FileWarning, UserWarning)


def test_answers_keep_their_methods(graph, tmp_path):
    assert semipath.provenance(graph, **PAIR, semiring="sorp").evaluate("tropical", "w") == 3
    answer = semipath.datalog(graph, PROGRAM)
    assert answer.to_arrow("far").to_pydict() == {"x": ["m", "t"], "value": [True, True]}
    answer.write(tmp_path / "out", values=False)
    assert (tmp_path / "out" / "far.csv").read_text() == "m\nt\n"
    assert "m\nt\n" in "".join(answer.report(values=False, tables=True))


def test_a_graph_describes_itself_and_closes(graph, client):
    with graph as opened:
        assert isinstance(opened, semipath.Graph)
        assert_has(opened.describe(), DESCRIPTION)
    assert_has(client.get("/graph").json(), DESCRIPTION)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_an_algorithm_is_asked_for_and_reported_by_its_name(graph, algorithm):
    fields, value = ALGORITHMS[algorithm]
    answer = semipath.provenance(graph, **PAIR, **fields, weight="w", algorithm=algorithm)
    assert answer.value == value
    assert_has(answer.plan, {"algorithm": algorithm, "reason": str, "automaton_states": 1})
    assert ("program" in answer.plan) == (algorithm == "datalog")


def test_semirings_keep_their_names_and_parameters(client):
    listed = {entry["name"]: entry for entry in client.get("/semirings").json()["semirings"]}
    for name, parameters in SEMIRINGS.items():
        assert_has(
            listed[name],
            {
                "summary": str,
                "laws": dict.fromkeys(SIGNATURES["Laws"][1], object),
                "parameters": dict.fromkeys(parameters.split(), str),
                "example": dict,
                "zero": object,
                "needs_weight": bool,
                "several_weights": bool,
            },
            name,
        )


def test_get_keeps_its_parameters_and_its_columns(client):
    released = """source target source_element_id target_element_id pairs pattern semiring k weight default_weight
    undirected algorithm paths critical within what_if memoize limit timeout key format match parameters mode
    path_limit via cut having order properties explain strict"""
    described = client.get("/openapi.json").json()["paths"]["/provenance"]["get"]["parameters"]
    assert set(released.split()) <= {parameter["name"] for parameter in described}
    header = "source,target,value,source_element_id,target_element_id"
    rows, walks = (
        client.get("/provenance", params=PAIR | {"format": "csv", "paths": p}) for p in (False, True)
    )
    assert rows.text.startswith(f"{header}\r\ns,t,1,")
    assert rows.headers["Semipath-Truncated"] == "false"
    assert walks.text.startswith(f"{header},rank,nodes,relationships\r\ns,t,1,")


@pytest.mark.parametrize(
    ("fields", "released"),
    [(MATCH, MATCH_ANSWER), (CUT, CUT_ANSWER), (EXPLAIN, EXPLAIN_ANSWER), (PROVENANCE, PROVENANCE_ANSWER)],
)
def test_a_url_takes_every_field(client, fields, released):
    def written(name, value):
        if name in ("via", "properties"):
            return [written(None, entry) for entry in value]
        return value if isinstance(value, str) else json.dumps(value)

    parameters = {name: written(name, value) for name, value in fields.items() if value is not None}
    assert_has(client.get("/provenance", params=parameters).raise_for_status().json(), released)


def test_the_routes_are_still_there(client):
    described = client.get("/openapi.json").json()["paths"]
    assert set(ROUTES.split(", ")) <= {
        f"{method.upper()} {path}" for path in described for method in described[path]
    }
    for path in ("/", "/docs", "/health", "/ready"):
        assert client.get(path, follow_redirects=True).status_code == 200, path


def test_the_metrics_keep_their_names(client):
    client.post("/provenance", json=PAIR)
    kinds = re.findall(r"^# TYPE semipath_(\w+)", client.get("/metrics").text, re.MULTILINE)
    assert set(METRICS.split()) <= set(kinds)


@pytest.mark.parametrize(
    ("method", "path", "status", "code"),
    [
        ("GET", "/nowhere", 404, "not_found"),
        ("GET", f"/jobs/{'0' * 32}", 404, "job_not_found"),
        ("PUT", "/provenance", 405, "method_not_allowed"),
        ("POST", "/datalog", 422, "invalid_program"),
    ],
)
def test_a_wrong_call_keeps_its_status_and_code(client, method, path, status, code):
    assert_has(client.request(method, path, json={"program": "("}).json(), {"status": status, "code": code})


@pytest.mark.parametrize(
    ("fields", "status", "code"),
    [
        ({"wieght": "w"}, 422, "invalid_request"),
        ({"pattern": "R)"}, 422, "invalid_pattern"),
        ({"source": "nobody"}, 404, "node_not_found"),
        ({"semiring": "viterbi", "weight": "w"}, 422, "invalid_value"),
        ({"semiring": "counting", "algorithm": "dijkstra"}, 422, "unsound_algorithm"),
        ({"semiring": "polynomial", "undirected": True}, 422, "infinite_result"),
        ({"source": None, "target": None, "match": "(a)-["}, 422, "invalid_pattern"),
        ({"pattern": "ROAD", "strict": True}, 422, "invalid_request"),
        ({"timeout": 1e-9}, 504, "timeout"),
        ({"pattern": "R{100000}"}, 413, "limit_exceeded"),
    ],
)
def test_a_refusal_keeps_its_status_code_and_fields(client, fields, status, code):
    response = client.post("/provenance", json=PAIR | fields)
    assert response.status_code == status
    texts = dict.fromkeys(["type", "title", "detail", "request_id"], str)
    assert_has(response.json(), texts | {"status": status, "code": code})


def test_a_job_keeps_its_fields(client):
    job = client.post("/jobs", json={"pattern": "R"}).raise_for_status().json()
    done = wait_for(
        lambda: (now := client.get(f"/jobs/{job['id']}").json())["state"] == "done" and now, PATIENCE
    )
    figures = {"progress": {"done": 3, "total": 3}, "rows": 3, "bytes": int, "resumed": 0}
    assert_has(done, figures | {"created_at": str, "result": f"/jobs/{job['id']}/result", "warnings": []})
    assert_has(client.get("/jobs").json(), {"jobs": [{"id": job["id"]}]})
