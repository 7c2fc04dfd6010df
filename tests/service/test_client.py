"""A graph that a service holds gives the answers and the errors of the same graph in memory."""

import datetime
import doctest
import json
import os
import subprocess
import sys
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from math import inf

import numpy as np
import pytest

import semipath
from semipath.graph.snapshot import LabelKey
from semipath.graph.source import MemoryGraph, source_of
from semipath.limits import Limits
from semipath.output import arrow
from semipath.store.managed.options import free_port
from tests.docs.pages import ROOT, blocks
from tests.support.graphs import graph_of, grid_edges
from tests.support.service_fixtures import running_service

KEY = "a-key"
DAY = datetime.date(2024, 5, 31)
EDGES = [
    ("a", "R", "b", {"w": 1.5, "p": 0.5, "on": DAY}),
    ("a", "R", "Infinity", {"w": 4, "p": 0.9, "on": DAY.replace(day=1)}),
    ("b", "R", "Infinity", {"w": 2, "p": 0.5, "on": DAY}),
    ("Infinity", "S", "a", {"w": inf, "p": 1, "on": DAY}),
]
NODES = {"a": {"name": "<Ash>", "labels": ["Tree"]}, "b": {"name": "Box"}, "Infinity": {}, "lone": {}}
PAIR = {"source": "a", "target": "Infinity"}
PROGRAM = ".decl p(x: symbol, y: symbol) .output p p(x, y) :- R(x, y). p(x, z) :- p(x, y), R(y, z)."


def address(service):
    return str(service.base_url)


@pytest.fixture(scope="module")
def both():
    graph = graph_of(EDGES, NODES)
    with (
        running_service(graph, api_key=KEY) as service,
        semipath.connect(address(service), api_key=KEY) as held,
    ):
        yield graph, held


def timeless(body):
    return {name: part for name, part in body.items() if name != "timings_ms"}


def check_alike(graph, held, **fields):
    near, far = (semipath.provenance(own, **fields) for own in (graph, held))
    assert isinstance(far, semipath.Answer) and far.to_arrow().equals(near.to_arrow())
    names = [name for name in dir(near) if not name.startswith(("_", "to_", "evaluate", "timings"))]
    # The texts tell 2 from 2.0, and an infinity from the word.
    assert {name: repr(getattr(far, name)) for name in names} == {
        name: repr(getattr(near, name)) for name in names
    }
    assert timeless(far.to_json()) == timeless(near.to_json())
    assert (repr(far), far._repr_html_()) == (repr(near), near._repr_html_())


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"weight": "w", "limit": 2, "order": "descending"},
        PAIR | {"weight": "w", "paths": True, "critical": True, "cut": True, "properties": ["name"]},
        {"source": "a", "target": "lone", "within": inf},
        {"semiring": "counting"},
        {"semiring": "boolean", "pairs": [("a", "b"), ("b", "lone")]},
        PAIR | {"semiring": {"name": "top_k", "k": np.int64(2)}, "weight": "w"},
        PAIR | {"semiring": "polynomial", "pattern": "R+"},
        {"pattern": "R[on < $day AND w < $most]", "parameters": {"day": DAY, "most": inf}},
        {"match": "(:Tree)-[:R]->+()", "per": "node", "weight": "w"},
        PAIR | {"per": "relationship", "weight": "w"},
        PAIR | {"per": "relationship", "what_if": {"add": [PAIR]}},
        PAIR | {"pattern": "MISSPELT", "explain": True},
    ],
    ids=" ".join,
)
@pytest.mark.parametrize("few_rows", [0, inf], ids=["as columns", "as JSON"])
def test_the_same_answers(both, fields, few_rows, monkeypatch):
    monkeypatch.setattr(arrow, "FEW_ROWS", few_rows)
    check_alike(*both, **fields)


def test_keys_of_every_kind_and_counts_of_any_size(serve, monkeypatch):
    monkeypatch.setattr(arrow, "FEW_ROWS", 0)
    ring = [(step, "R", step + 1, {}) for step in range(400) for _ in range(2)] + [(400, "R", 2**62 + 1, {})]
    accounts = graph_of(
        [(1, "R", 2, {}), (2, "R", 3, {})], {1: {}, 2: {"no": 7, "labels": ["Account"]}, 3: {}}
    )._whole
    keyless = replace(accounts, key="none")
    labelled = MemoryGraph(replace(keyless, label_keys=(LabelKey("Account", "no"),)))
    for graph in (graph_of(ring), graph_of([(1, "R", "b", {})]), MemoryGraph(keyless), labelled):
        with semipath.connect(address(serve(graph))) as held:
            check_alike(graph, held, limit=500, pattern="R+")
    assert semipath.provenance(labelled, pattern="R").to_pandas()["target_key"].tolist()[0] == 7
    huge = graph_of([(0, "R", 0, {"w": 10**18})])
    with semipath.connect(address(serve(huge))) as held:
        assert (
            semipath.provenance(
                held, source=0, target=0, pattern="R{300}", semiring="counting", weight="w"
            ).value
            == 10**5400
        )


@pytest.mark.parametrize(
    "fields",
    [
        {"sorce": "a"},
        {"source": "nobody"},
        {"pattern": "R ("},
        {"weight": "w - 3"},
        {"semiring": "counting", "algorithm": "dijkstra"},
        PAIR | {"semiring": "polynomial"},
        {"pattern": "MISSPELT", "strict": True},
        {"timeout": -1},
    ],
    ids=" ".join,
)
def test_the_same_errors(both, fields):
    raised = []
    for graph in both:
        with pytest.raises(semipath.SemipathError) as caught:
            semipath.provenance(graph, **fields)
        error = caught.value
        raised.append((type(error), error.code, str(error), getattr(error, "column", None)))
    assert raised[0] == raised[1]


def test_probabilities_and_the_description(both):
    fields = PAIR | {"probability": "p", "importance": True, "pattern": "R+"}
    near, far = (semipath.probability(graph, **fields) for graph in both)
    assert type(far) is type(near) and timeless(vars(far)) == timeless(vars(near))
    assert both[1].describe() == both[0].describe()


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"semiring": "tropical", "weight": "w", "explain": ['p("a", "b")']},
        {"semiring": "posbool", "limit": 2},
    ],
)
def test_datalog(both, fields, tmp_path):
    near, far = (
        semipath.datalog(graph, PROGRAM, output=tmp_path / str(place), **fields)
        for place, graph in enumerate(both)
    )
    for name in ("relations", "columns", "sizes", "truncated", "derivations", "plan", "warnings", "as_of"):
        assert repr(getattr(far, name)) == repr(getattr(near, name))
    assert far.to_arrow("p").equals(near.to_arrow("p")) and timeless(far.to_json()) == timeless(
        near.to_json()
    )
    assert (tmp_path / "1/p.csv").read_bytes() == (tmp_path / "0/p.csv").read_bytes() != b""
    with pytest.raises(semipath.InvalidRequest, match="reads no files"):
        semipath.datalog(both[1], PROGRAM, facts=tmp_path)


def test_an_answer_is_whole_or_refused(serve):
    graph = graph_of(grid_edges(16, lambda: 1))
    with semipath.connect(address(serve(graph))) as held:
        whole = semipath.provenance(held)
        assert whole.to_arrow().equals(semipath.provenance(graph).to_arrow())
        assert (len(whole.results), whole.truncated) == (256**2, False)
    program = ".decl p(x: number) .output p p(x) :- R(x, _)."
    with semipath.connect(address(serve(graph, limits=Limits(rows=100)))) as held:
        for ask in (
            lambda **fields: semipath.provenance(held, **fields),
            lambda **fields: semipath.datalog(held, program, **fields),
        ):
            with pytest.raises(semipath.LimitExceeded, match="SEMIPATH_MAX_ROWS"):
                ask()
            assert ask(limit=5).truncated


def test_the_key_and_the_address(both, monkeypatch):
    url = both[1].url
    monkeypatch.delenv("SEMIPATH_API_KEY", raising=False)
    with pytest.raises(semipath.SetupError, match="set SEMIPATH_API_KEY") as caught:
        semipath.connect(url).describe()
    assert caught.value.code == "unauthorized"
    monkeypatch.setenv("SEMIPATH_API_KEY", KEY)
    assert semipath.connect(url + "/").describe()["nodes"] == 4
    with pytest.raises(semipath.DatabaseUnavailable, match="cannot be reached"):
        semipath.connect(f"http://127.0.0.1:{free_port()}").describe()
    with pytest.raises(semipath.SetupError) as caught:
        semipath.connect("http://me:hunter2@127.0.0.1")
    assert "hunter2" not in str(caught.value)
    with pytest.raises(semipath.InvalidRequest, match="`database` is for Neo4j"):
        semipath.connect(url, database="neo4j")
    with pytest.raises(semipath.InvalidRequest, match="`api_key` is for a service"):
        semipath.connect("bolt://127.0.0.1:1", api_key=KEY)


def test_what_is_no_service_is_named_and_a_redirect_is_not_followed():
    class Other(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(307 if "probability" in self.path else 200)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Other) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        held = semipath.connect(f"http://127.0.0.1:{server.server_port}")
        with pytest.raises(semipath.SetupError, match="no Semipath service"):
            semipath.provenance(held)
        with pytest.raises(semipath.SetupError, match="307, and points to /elsewhere"):
            semipath.probability(held)
        server.shutdown()


def test_a_busy_service_is_asked_again_within_the_time_out(serve, monkeypatch):
    graph, is_held, may_end = graph_of(EDGES), threading.Event(), threading.Event()
    service = serve(graph, limits=Limits(requests=1))
    monkeypatch.setattr(source_of(graph), "describe", lambda _: [is_held.set(), may_end.wait(60)])
    threading.Thread(target=service.get, args=("/graph",)).start()
    assert is_held.wait(60)
    with semipath.connect(address(service)) as held:
        with pytest.raises(semipath.LimitExceeded) as caught:
            semipath.provenance(held, **PAIR, timeout=0.3)
        assert caught.value.code == "too_busy"
        threading.Timer(0.2, may_end.set).start()
        assert semipath.provenance(held, **PAIR, timeout=60).value == 1


def test_neither_python_nor_the_command_line_loads_the_compiler(both, tmp_path):
    (tmp_path / "p.dl").write_text(PROGRAM)
    script = f"""
import sys, semipath
from semipath.cli.main import app
held, url = semipath.connect(sys.argv[1]), ["--uri", sys.argv[1]]
answer = semipath.provenance(held, source="a", algorithm="dijkstra")
assert len(answer.results) == len(answer.to_arrow()) == 3
semipath.probability(held, source="a", target="b", probability="p"), semipath.datalog(held, {PROGRAM!r}).relations
app(["query", *url, "--from", "a", "--to", "b", "--weight", "w", "--paths"], standalone_mode=False)
app(["probability", *url, "--from", "a", "--to", "b", "--probability", "p"], standalone_mode=False)
app(["datalog", *url, "p.dl"], standalone_mode=False)
print("numba" in sys.modules)
"""
    environment = os.environ | {"SEMIPATH_API_KEY": KEY}
    command = [sys.executable, "-c", script, both[1].url]
    printed = subprocess.check_output(command, env=environment, cwd=tmp_path, text=True)
    assert "<Ash> > Box  [1.5]" in printed and "Probability: 0.5 (exact)" in printed
    assert printed.endswith("False\n") and len((tmp_path / "p.csv").read_text().splitlines()) == 3


def test_a_notebook_shows_the_first_rows_as_text(both):
    shown = semipath.provenance(both[0], source="a", properties=["name"], pattern="R*|MISSPELT")._repr_html_()
    assert "<td>&lt;Ash&gt;</td>" in shown and "<Ash>" not in shown and "<p>" in shown
    many = semipath.provenance(graph_of(grid_edges(4, lambda: 1)))._repr_html_()
    assert many.count("<tr>") == 11 and "246 more rows." in many


def test_a_frame_needs_pandas_only_when_it_is_asked_for(both, monkeypatch):
    answer = semipath.provenance(both[1], **PAIR, weight="w")
    assert json.loads(answer.to_pandas().to_json(orient="records")) == [PAIR | {"value": 3.5}]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(semipath.SetupError, match="pip install pandas"):
        answer.to_pandas()


def test_a_watch_through_a_service_yields_what_one_on_neo4j_does(stock_database, serve):
    stock_database.run("CREATE ({id: 1})-[:R]->({id: 2})")
    with semipath.connect(stock_database.uri, stock_database.auth) as graph:
        service = serve(graph)
        held = semipath.connect(address(service))
        near, far = (semipath.watch(own, source=1, pattern="R+") for own in (graph, held))
        assert next(far) == next(near)
        stock_database.run("MATCH (n {id: 2}) CREATE (n)-[:R]->({id: 3})")
        change = next(far)
        while "state" in change:
            change = next(far)
        assert change == next(near) and [row["value"] for row in change["added"]] == [2]
        assert semipath.provenance(held, source=1).as_of is not None
        far.close()
        assert service.get("/watches").json() == {"watches": []}


def test_the_manuals_example(city_service):
    [(_, text)] = blocks(ROOT / "docs/clients.md", "pycon")
    text = text.replace("http://localhost:8000", address(city_service))
    failed, attempted = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, "clients", None, 0)
    )
    assert attempted and not failed
