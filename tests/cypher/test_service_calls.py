"""What the plugin does when the service is slow, away or not itself. A stand-in takes its port."""

import json
import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from neo4j.exceptions import ClientError, Neo4jError


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        service = self.server
        service.requests.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        service.key = self.headers["Authorization"]
        service.asked.set()
        reply = service.replies.pop(0)
        if reply == "silence":
            self.rfile.read()
            service.abandoned.set()
        elif reply != "hang up":
            status, body = reply
            time.sleep(service.delay)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def stand_in(plugin_database):
    with ThreadingHTTPServer(("127.0.0.1", plugin_database.service_port), Handler) as service:
        service.requests, service.replies, service.delay = [], [], 0
        service.asked, service.abandoned = threading.Event(), threading.Event()
        threading.Thread(target=service.serve_forever, args=(0.01,), daemon=True).start()
        yield service
        service.shutdown()


def test_arguments_become_the_request_and_the_key_comes_from_the_server(plugin_database, stand_in):
    stand_in.replies = [(200, {"results": []})]
    ((node, relationship),) = plugin_database.run("CREATE (a {levels: ['x']})-[r:R]->(a) RETURN a, r")
    plugin_database.run(
        "MATCH (a)-[r]->() CALL semipath.paths([a, 'é', 3], null, 'R', "
        "{what_if: {remove: [r]}, within: Infinity, semiring: {levels: a.levels}}) YIELD path RETURN path"
    )
    assert stand_in.requests == [
        {
            "source": [{"element_id": node.element_id}, "é", 3],
            "pattern": "R",
            "what_if": {"remove": [{"element_id": relationship.element_id}]},
            "within": "Infinity",
            "semiring": {"levels": ["x"]},
            "paths": True,
            "memoize": False,
            "limit": 1_000_000,
        }
    ]
    assert stand_in.key == f"Bearer {plugin_database.api_key}"


@pytest.mark.parametrize(
    ("semiring", "sent", "native"),
    [
        ("longest", ["-Infinity", 1, 1.5], [-math.inf, 1, 1.5]),
        ("counting", [str(2**63 - 1), str(2**63), "Infinity"], [2**63 - 1, str(2**63), math.inf]),
        ({"name": "security", "levels": ["a"]}, [str(2**60), "Infinity"], [str(2**60), math.inf]),
        ("subsets", ["Infinity", str(2**60)], ["Infinity", str(2**60)]),
        (
            "polynomial",
            [{"coefficient": str(2**60), "variables": [str(2**60)]}],
            [{"coefficient": 2**60, "variables": [str(2**60)]}],
        ),
    ],
)
def test_numbers_become_native_and_texts_stay_texts(plugin_database, stand_in, semiring, sent, native):
    ((end,),) = plugin_database.run("CREATE (a) RETURN {element_id: elementId(a)}")
    stand_in.replies = [(200, {"results": [{"source": end, "target": end, "value": sent}]})]
    (row,) = plugin_database.run("CALL semipath.provenance(1, 1, 'R', {semiring: $s})", s=semiring)
    assert row["value"] == native


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("{source: 2}", "argument of its own"),
        ("7", "must be a map"),
        ("'not JSON'", "must be a map"),
        ("{within: date()}", "cannot be part of a request"),
    ],
)
def test_bad_options_are_refused(plugin_database, options, message):
    with pytest.raises(ClientError, match=message):
        plugin_database.run(f"CALL semipath.provenance(1, 2, 'R', {options})")


def test_a_service_that_is_away_is_named(plugin_database):
    with pytest.raises(
        ClientError, match=f"{plugin_database.service_port} cannot be reached.*semipath serve"
    ):
        plugin_database.run("CALL semipath.provenance(1, 2)")


def test_another_program_on_the_port_is_not_believed(plugin_database, stand_in):
    stand_in.replies = [(200, b"<html>It works</html>")]
    with pytest.raises(ClientError, match="not as the Semipath service does"):
        plugin_database.run("CALL semipath.provenance(1, 2)")


def test_a_dropped_connection_is_tried_once_more(plugin_database, stand_in):
    stand_in.replies = ["hang up", (200, {"results": []})]
    assert plugin_database.run("CALL semipath.provenance(1, 2)") == []


def test_rows_are_never_left_out_unasked(plugin_database, stand_in):
    stand_in.replies = [(200, {"results": [], "truncated": True})] * 2
    assert plugin_database.run("CALL semipath.provenance(1, null, 'R', {limit: 0})") == []
    with pytest.raises(ClientError, match="more rows than one call gives"):
        plugin_database.run("CALL semipath.provenance(1)")


def test_a_service_that_allows_fewer_rows_still_answers(plugin_database, stand_in):
    stand_in.replies = [(413, {"code": "limit_exceeded", "detail": "Too many."}), (200, {"results": []})]
    assert plugin_database.run("CALL semipath.provenance(1)") == []
    assert [request.get("limit") for request in stand_in.requests] == [1_000_000, None]


def test_asking_again_for_fewer_rows_shares_the_time_out(plugin_database, stand_in):
    stand_in.delay = 1.5
    stand_in.replies = [(413, {"code": "limit_exceeded", "detail": "Too many."}), (200, {"results": []})]
    with pytest.raises(ClientError, match="did not answer in time"):
        plugin_database.run("CALL semipath.provenance(1, null, 'R', {timeout: 0.1})")


def test_a_silent_service_times_out(plugin_database, stand_in):
    stand_in.replies = ["silence"]
    with pytest.raises(ClientError, match="did not answer in time"):
        plugin_database.run("CALL semipath.provenance(1, 2, 'R', {timeout: 0.1})")
    assert stand_in.abandoned.wait(10)


def test_cancelling_the_query_ends_the_call(plugin_database, stand_in):
    stand_in.replies = ["silence"]
    query = "CALL semipath.provenance(1, 2, 'R', {timeout: 60})"
    with ThreadPoolExecutor(1) as pool:
        call = pool.submit(plugin_database.run, query)
        assert stand_in.asked.wait(30)
        plugin_database.run(
            "SHOW TRANSACTIONS YIELD transactionId AS id, currentQuery WHERE currentQuery = $text "
            "TERMINATE TRANSACTIONS id YIELD message RETURN message",
            text=query,
        )
        with pytest.raises(Neo4jError, match="terminated"):
            call.result(20)
    assert stand_in.abandoned.wait(10)
