"""What happens to an account reaches a graph that is connected, and all that it has cached."""

import neo4j
import pytest
from neo4j.auth_management import AuthManagers

import semipath
from semipath.errors import DatabaseUnavailable
from semipath.graph.source import source_of
from semipath.store import account
from tests.service.helpers import refusal, settled
from tests.store.helpers import ask, flushed, make_chain, memos_in
from tests.support.service_fixtures import running_service

SECRET = "the first secret"
QUESTION = {"source": "0", "target": "3", "pattern": "ROAD*", "weight": "time"}


@pytest.fixture
def visitor(request):
    """Of its own for each test, as Neo4j locks an account after three failures."""
    return f"visitor{abs(hash(request.node.name))}"


@pytest.fixture
def server(plugin_database, visitor):
    make_chain(plugin_database, 3)
    plugin_database.run(
        "CREATE USER $name SET PASSWORD $secret CHANGE NOT REQUIRED", name=visitor, secret=SECRET
    )
    yield plugin_database
    plugin_database.run("DROP USER $name IF EXISTS", name=visitor)


def test_the_check_comes_within_a_minute():
    assert account.RECHECK_SECONDS < 60


@pytest.mark.parametrize(
    "change",
    [
        "DROP USER $name",
        "ALTER USER $name SET PASSWORD 'the second secret' CHANGE NOT REQUIRED",
        "ALTER USER $name SET PASSWORD CHANGE REQUIRED",
    ],
)
def test_a_refused_account_gets_nothing_from_the_cache(server, visitor, open_graph, monkeypatch, change):
    graph = open_graph(server, auth=(visitor, SECRET))
    uses = [
        lambda: ask(graph),
        graph.describe,
        lambda: semipath.datalog(graph, ".decl a(x: symbol) .output a a(x) :- ROAD(x, _)."),
        source_of(graph).check_ready,
    ]
    for use in uses:
        use()
    flushed(graph)
    server.run(change, name=visitor)
    monkeypatch.setattr(account, "RECHECK_SECONDS", 0)
    for use in uses:
        with pytest.raises(DatabaseUnavailable, match="refuses the account"):
            use()


def test_no_door_of_the_service_outlives_the_account(server, visitor, open_graph, monkeypatch, tmp_path):
    graph = open_graph(server, auth=(visitor, SECRET), write_memos=False)
    settings = {"port": server.service_port, "api_key": server.api_key, "jobs_dir": tmp_path}
    with running_service(graph, **settings) as client:
        job = settled(client, client.post("/jobs", json=QUESTION).json())
        doors = [
            lambda: client.post("/provenance", json=QUESTION),
            lambda: client.post("/explorer/opening", json={}),
            lambda: client.post("/explorer/nodes", json={"text": "1"}),
            lambda: client.get(f"/jobs/{job['id']}/result"),
        ]
        call = "CALL semipath.provenance('0', '3', 'ROAD*', {weight: 'time'}) YIELD value"
        assert ([door().status_code for door in doors], server.run(call)[0][0]) == ([200] * 4, 3)
        server.run("DROP USER $name", name=visitor)
        monkeypatch.setattr(account, "RECHECK_SECONDS", 0)
        for door in doors:
            assert "refuses the account" in refusal(door(), 503, "neo4j_unavailable")
        with pytest.raises(neo4j.exceptions.Neo4jError, match="refuses the account"):
            server.run(call)


def test_a_change_to_any_rights_drops_the_cache_and_a_mere_check_does_not(
    server, visitor, open_graph, monkeypatch
):
    """Community has no GRANT, but it commits to the `system` database as this command does."""
    monkeypatch.setattr(account, "RECHECK_SECONDS", 0)
    graph = open_graph(server, auth=(visitor, SECRET))
    assert [ask(flushed(graph)).memo for _ in range(3)] == ["queued", "hit", "hit"]
    assert source_of(graph).counters()["pulls"] == 1
    server.run("CREATE OR REPLACE USER another SET PASSWORD 'another secret'")
    assert (ask(graph).value, source_of(graph).counters()["pulls"]) == (3, 2)


def test_an_auth_manager_follows_a_changed_password(server, visitor, open_graph, monkeypatch):
    secrets = [SECRET]
    graph = open_graph(server, auth=AuthManagers.basic(lambda: (visitor, secrets[-1])))
    assert ask(graph).value == 3
    flushed(graph)
    secrets.append("the second secret")
    server.run("ALTER USER $name SET PASSWORD $secret CHANGE NOT REQUIRED", name=visitor, secret=secrets[-1])
    monkeypatch.setattr(account, "RECHECK_SECONDS", 0)
    assert ask(graph, "1").value == 2
    flushed(graph)
    assert len(memos_in(server)) == 2
