"""Faults as an asker sees them, on a real server and real processes."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import semipath
from tests.service.helpers import ask, is_listening, metric, refusal, running, settled, store_job
from tests.store.helpers import everything, locking, make_chain, memos_in, set_time, waits_for_a_lock
from tests.support.cable import Cable
from tests.support.service_fixtures import ServiceProcess, client_of, wait_for

KEY = "the key of these tests"
QUESTION = {"source": "0", "target": "3", "pattern": "ROAD*", "weight": "time"}


@pytest.fixture
def chain(stock_database):
    make_chain(stock_database, 3)
    return stock_database


@pytest.fixture
def cable(chain):
    with closing(Cable(chain)) as made:
        yield made


def memo_values(server):
    return [memo["value"] for memo in memos_in(server)]


def test_with_neo4j_down_at_the_start_it_says_503_and_recovers(chain, cable, serve):
    with semipath.connect(cable.uri, chain.auth) as graph:
        client = serve(graph, api_key=KEY)
        assert client.get("/health").status_code == client.get("/metrics").status_code == 200
        questions = [client.post(path, json=QUESTION) for path in ("/provenance", "/probability", "/jobs")]
        for response in (*questions, client.get("/ready"), client.get("/graph"), client.delete("/memos")):
            assert "NEO4J_URI" in refusal(response, 503, "neo4j_unavailable")
        with client_of(client.base_url) as stranger:
            assert cable.uri not in refusal(stranger.get("/ready"), 503, "neo4j_unavailable")
        cable.plug_in()
        wait_for(lambda: client.get("/ready").status_code == 200)
        assert ask(client, **QUESTION)["value"] == 3


def test_a_job_left_by_a_crash_waits_for_neo4j(chain, cable, serve, tmp_path):
    with semipath.connect(cable.uri, chain.auth) as graph:
        job = store_job(tmp_path, graph)
        client = serve(graph, jobs_dir=tmp_path)
        assert (
            wait_for(lambda: client.get(f"/jobs/{job['id']}").json().get("error"))["code"]
            == "neo4j_unavailable"
        )
        cable.plug_in()
        job = settled(client, job)
        assert (job["state"], job["rows"], job.get("error")) == ("done", 4 + 3 + 2 + 1, None)


def test_a_database_that_falls_silent_gives_no_old_answer(chain, cable, serve):
    cable.plug_in()
    with semipath.connect(cable.uri, chain.auth, write_memos=False) as graph:
        client = serve(graph)
        assert ask(client, **QUESTION)["value"] == 3
        cable.flowing.clear()
        set_time(chain, 1, 10)
        refusal(client.post("/provenance", json=QUESTION | {"timeout": 0.2}), 504, "timeout")
        refusal(client.get("/ready"), 503, "neo4j_unavailable")
        cable.cut()
        cable.flowing.set()
        wait_for(lambda: client.get("/ready").status_code == 200)
        assert ask(client, **QUESTION)["value"] == 12


def test_an_unknown_database_is_named(chain, serve):
    with semipath.connect(chain.uri, chain.auth, database="absent") as graph:
        assert "NEO4J_DATABASE" in refusal(
            serve(graph).post("/provenance", json=QUESTION), 503, "neo4j_unavailable"
        )


def test_a_wrong_password_is_named_and_no_secret_reaches_the_log(chain):
    account = {"NEO4J_USERNAME": "nobody", "NEO4J_PASSWORD": "hunter2hunter2"}
    environment = chain.environment | account | {"SEMIPATH_API_KEY": KEY, "SEMIPATH_LOG_LEVEL": "debug"}
    with ServiceProcess(environment) as service:
        response = service.client.post("/provenance", json=QUESTION, headers={"X-Request-ID": "trace-7"})
        assert "NEO4J_PASSWORD" in refusal(response, 503, "neo4j_unavailable")
        misplaced = service.client.get("/provenance", params={"api_key": KEY})
        service.client.get("/a%0AERROR%20forged", headers={"Authorization": f"Bearer {KEY}!"})
        wait_for(lambda: "forged 401 unauthorized" in service.log)
        assert " WARNING trace-7 POST /provenance 503 neo4j_unavailable " in service.log
        assert "\nERROR forged" not in service.log
        for text in (service.log, response.text, misplaced.text, service.client.get("/metrics").text):
            assert "hunter2" not in text
            assert "these" not in text


def test_a_service_killed_while_it_writes_leaves_the_graph_as_it_was(chain, serve):
    before = everything(chain)
    with ServiceProcess(chain.environment) as service, locking(chain, "3"):
        assert ask(service.client, **QUESTION)["memo"] == "queued"
        wait_for(lambda: waits_for_a_lock(chain))
        service.process.kill()
        service.process.wait()
    wait_for(
        lambda: not chain.run("SHOW TRANSACTIONS YIELD metaData WHERE metaData.app = 'semipath' RETURN 1")
    )
    assert everything(chain) == before
    with semipath.connect(chain.uri, chain.auth) as graph:
        assert ask(serve(graph), **QUESTION)["value"] == 3
    assert memo_values(chain) == [3]


def test_two_services_on_one_database_agree_and_keep_one_memo(chain, serve):
    with (
        semipath.connect(chain.uri, chain.auth) as first,
        semipath.connect(chain.uri, chain.auth) as second,
        ThreadPoolExecutor(2) as threads,
    ):
        clients = [serve(first), serve(second)]
        for time in range(2, 8):
            set_time(chain, 1, time)
            assert (
                list(threads.map(lambda client: ask(client, **QUESTION)["value"], clients)) == [time + 2] * 2
            )
        wait_for(lambda: not any(metric(client, "semipath_memos_queued") for client in clients))
        assert memo_values(chain) == [9]
        assert [ask(client, **QUESTION)["memo"] for client in clients] == ["hit", "hit"]


def test_sigterm_finishes_the_request_under_way_and_its_memo(chain, cable):
    cable.plug_in()
    with (
        ServiceProcess(chain.environment | {"NEO4J_URI": cable.uri}) as service,
        ThreadPoolExecutor(1) as threads,
    ):
        ask(service.client, **QUESTION, memoize=False)
        cable.flowing.clear()
        answer = threads.submit(ask, service.client, **QUESTION)
        wait_for(lambda: running(service.client))
        service.process.send_signal(signal.SIGTERM)
        wait_for(lambda: not is_listening(service.client))
        cable.flowing.set()
        assert answer.result()["value"] == 3
        assert service.process.wait(120) == 0
        assert "Traceback" not in service.log
    assert memo_values(chain) == [3]
