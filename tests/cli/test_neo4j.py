"""The commands that run a Neo4j, or talk to one."""

import json
import re
import signal
import socket
import zipfile
from pathlib import Path

import neo4j
import psutil
import pytest

import semipath
from semipath.cli.demonstration import first_question
from semipath.cli.homes import demo_home
from semipath.control import Control
from semipath.formats.reader import read_snapshot
from semipath.formats.sample_payments import sample_payments
from semipath.graph.source import MemoryGraph
from semipath.store.managed.options import LOOPBACK
from semipath.store.managed.server import ManagedServer
from tests.cli.running import COMMAND, browser_query, fact, link_in, refusal, run, started
from tests.support.neo4j_fixtures import distinct_free_ports
from tests.support.service_fixtures import client_of

QUERY = "query --from name=Olympiades --to 4 --weight time"


def test_load_then_ask(stock_database, monkeypatch):
    for name, value in stock_database.environment.items():
        monkeypatch.setenv(name, value)
    assert "Created 4 nodes and 4 relationships." in run("load edges.csv --nodes nodes.csv").stdout
    assert "Created 0 nodes and 0 relationships." in run("load edges.csv --nodes nodes.csv").stdout
    assert "Olympiades (1)  Louvre (4)  160\n" in run(QUERY).stdout
    assert json.loads(run(f"{QUERY} --json").stdout)["memo"] == "hit"
    assert json.loads(run(f"{QUERY} --json --no-memoize").stdout)["memo"] == "off"
    assert "Bercy   Louvre    100\n" in run("query --key-property name --from Bercy --weight time").stdout
    program = ".decl ride(x: symbol) .output ride ride(y) :- BUS(_, y)."
    run("datalog - --neo4j", stdin=program)
    assert Path("ride.csv").read_text() == "4\n"
    assert "has no database 'other'" in refusal(f"{QUERY} --database other")


@pytest.mark.parametrize(
    ("policy", "written"), [("", "each answer for a pair"), ("asked", "`memoize: true`"), ("false", None)]
)
def test_serve_says_what_it_will_write(monkeypatch, policy, written):
    monkeypatch.setenv("SEMIPATH_WRITE_MEMOS", policy)
    with started(*COMMAND, "serve", "--port", "0") as service:
        service.wait_until(lambda: "Serving at" in service.output)
    if written:
        assert re.search(f"writes to your graph.*{written}.*SEMIPATH_WRITE_MEMOS=false", service.output)
    else:
        assert "writes" not in service.output


def test_a_bad_file_writes_nothing(stock_database, monkeypatch):
    monkeypatch.setenv("NEO4J_PASSWORD", stock_database.auth[1])
    Path("bad.csv").write_text("source,target\n1,2\n3,\n")
    assert "line 3" in refusal("load bad.csv --uri", stock_database.uri)
    assert not stock_database.run("MATCH (n) RETURN n")


@pytest.fixture
def default_server(town):
    server = ManagedServer()
    yield server
    server.stop()


@pytest.mark.neo4j
def test_a_local_server_from_start_to_stop_with_a_demo_of_a_file(default_server, monkeypatch):
    bolt, http, port = distinct_free_ports(3)
    monkeypatch.setenv("SEMIPATH_URL", f"http://{LOOPBACK}:{port}")
    assert "is not running" in run("neo4j status", status=3).stdout
    shown = run(f"neo4j start --bolt-port {bolt} --http-port {http}").stdout
    password = default_server.home.kept_password()
    assert fact(shown, "Bolt") == fact(run("neo4j status").stdout, "Bolt") == f"bolt://{LOOPBACK}:{bolt}"
    assert password not in shown + " ".join(psutil.Process(int(fact(shown, "Process"))).cmdline())
    assert "was running already" in run("neo4j start").stdout
    assert "Name the home with --home" in refusal(f"neo4j stop --bolt-port {port}")

    home = default_server.home.path
    with started(
        *COMMAND, "demo", "edges.csv", "--nodes", "nodes.csv", "--home", home, "--port", port
    ) as demo:
        demo.wait_until(lambda: "Ready." in demo.output)
        with client_of(link_in(demo.output)) as client:
            assert client.get("/graph").json()["types"] == {"BUS": 1, "METRO": 2, "WALK": 1}
        assert demo.end_by(signal.SIGTERM) == 0
    assert "Path 1: " in demo.output

    # The demo has left the server that it found, and the commands find it with no setting.
    monkeypatch.delenv("NEO4J_URI")
    assert default_server.status()
    assert "Olympiades (1)  Louvre (4)  160\n" in run(QUERY).stdout
    assert "has stopped" in run("neo4j stop").stdout
    assert default_server.status() is None


def test_the_demo_names_a_taken_port_of_neo4js():
    port, http = distinct_free_ports(2)
    with socket.create_server((LOOPBACK, 0)) as taken:
        flags = f"--port {port} --http-port {http} --bolt-port {taken.getsockname()[1]}"
        assert "pick another port with --bolt-port" in refusal(f"demo edges.csv {flags}")


def test_each_graph_has_a_demo_home_of_its_own():
    first = demo_home(read_snapshot("edges.csv"))
    assert demo_home(read_snapshot("edges.csv")) == first
    Path("edges.csv").write_text(Path("edges.csv").read_text().replace("200", "201"))
    assert demo_home(read_snapshot("edges.csv")) != first


@pytest.mark.parametrize(
    ("rows", "target"), [("a,b,0\n", "b"), ("a,a,1\n", "a"), ("a,b,5\na,c,1\nc,d,9\na,e,2\n", "d")]
)
def test_the_first_question_on_a_file_goes_as_far_as_it_can(rows, target):
    Path("few.csv").write_text("source,target,time\n" + rows)
    question = first_question(read_snapshot("few.csv"), Control())
    assert question == {"source": "a", "target": target, "weight": "time", "paths": True}


@pytest.mark.neo4j
def test_the_plugin_is_written_where_asked():
    run("neo4j plugin plugins")
    assert "semipath/Procedures.class" in zipfile.ZipFile("plugins/semipath.jar").namelist()


@pytest.mark.neo4j
def test_the_demo_of_payments_has_five_questions_that_browser_and_the_service_answer():
    port, bolt, http = distinct_free_ports(3)
    flags = f"--sample payments --port {port} --bolt-port {bolt} --http-port {http}".split()
    with started(*COMMAND, "demo", *flags) as demo:
        demo.wait_until(lambda: "Ready." in demo.output)
        assert re.search(r"Birch Capital +Harbour Freight +0.259\n", demo.output)
        assert len(demo.output.splitlines()) < 30 and not re.search(r"\.\d{5}|together|because", demo.output)
        password = Path(fact(demo.output, "Password").removeprefix("in ")).read_text().strip()
        with (
            neo4j.GraphDatabase.driver(fact(demo.output, "Bolt"), auth=("neo4j", password)) as driver,
            client_of(link_in(demo.output)) as client,
        ):
            ready = client.post("/explorer/opening", json={}).json()["ready"]
            for _, fields in ready:
                records = driver.execute_query(browser_query(client, fields)).records
                route = fields.pop("route", "provenance")
                expected = getattr(semipath, route)(MemoryGraph(sample_payments()), **fields)
                if fields.get("cut"):
                    assert len(records[0]["cut"]) == len(expected.cut["relationships"]) == 3
                if route == "probability":
                    assert records[0]["probability"] == pytest.approx(expected.probability)
                else:
                    ends = {
                        (record["path"].start_node["id"], record["path"].end_node["id"]) for record in records
                    }
                    assert (
                        ends
                        == {(row["source"]["id"], row["target"]["id"]) for row in expected.results}
                        != set()
                    )

            # A restart of Neo4j must leave the plugin calling this demo's port.
            home, request = fact(demo.output, "Home"), ready[0][1]
            run("neo4j stop --home", home)
            assert fact(run("neo4j start --home", home).stdout, "Plugin calls") == f"http://{LOOPBACK}:{port}"
            asked = {"route": "provenance", "request": request, "address": "/", "has_walks": True}
            snippets = client.post("/explorer/snippets", json=asked).json()
            rows = client.post("/provenance", json=request).json()["results"]
            shown = driver.execute_query(snippets["cypher"]).records
            assert [record["value"] for record in shown] == pytest.approx([row["value"] for row in rows])
            assert snippets["browser"].startswith(f"http://{LOOPBACK}:{http}/browser/")
            assert len(driver.execute_query(browser_query(client, request)).records) == len(rows)
        assert demo.end_by(signal.SIGINT) == 0
    assert len(ready) == 5 and ready[0][0] in demo.output and "Warning" not in demo.output
    assert "not both" in refusal(f"demo edges.csv --sample city --port {port}")
