"""The guides, followed as a reader would: their files saved, their commands run and their errors provoked."""

import doctest
import re
import shlex
import socket
from pathlib import Path

import pytest
from neo4j.exceptions import Neo4jError

import semipath
from tests.cli.running import refusal, run
from tests.docs.pages import ROOT, blocks, check_python, save_files

pytestmark = pytest.mark.usefixtures("folder")
DOCS = ROOT / "docs"


def check_commands(page):
    sessions = blocks(page, "console")
    assert sessions
    for _, text in sessions:
        command, shown = text.replace("\\\n", "").split("\n", 1)
        printed = run("", *shlex.split(command.removeprefix("$ semipath"))).stdout
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize("name", ["../README.md", "own-csv.md", "ownership.md"])
def test_commands_print_what_the_page_shows(name):
    save_files(DOCS / name)
    check_commands(DOCS / name)


def test_the_page_on_the_command_line_shows_what_it_prints():
    save_files(DOCS / "own-csv.md")
    check_commands(DOCS / "cli.md")


def test_the_steps_for_aura_work_on_a_server_with_no_plugin(stock_database, monkeypatch):
    page, server = DOCS / "aura.md", stock_database
    settings = dict(re.findall(r"^export (\w+)=(.*)$", page.read_text(encoding="utf-8"), re.MULTILINE))
    settings |= server.environment | {
        "NEO4J_URI": server.uri.replace("bolt", "neo4j"),
        "NEO4J_DATABASE": "neo4j",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    [(_, create)] = blocks(page, "cypher")
    server.run(create)
    check_commands(page)
    check_python(page, "pycon")
    assert server.run("MATCH ()-[memo:PROVENANCE]->() RETURN memo") == []


def check_messages(heading, messages):
    """The table under this heading of the troubleshooting page quotes these messages, in this order."""
    sections = (DOCS / "troubleshooting.md").read_text(encoding="utf-8").split("\n## ")
    [section] = (text for text in sections if text.startswith(heading))
    for quoted, message in zip(re.findall(r"^\| `(.*?)` \|", section, re.MULTILINE), messages, strict=True):
        assert re.search(".*".join(re.escape(part.strip()) for part in quoted.split("...")), message)


def test_the_messages_about_questions():
    save_files(DOCS / "own-csv.md")
    ask = "query --graph routes.csv"
    check_messages(
        "There are no rows",
        [
            run(f"{ask} --from Leeds --pattern road+").output,
            run(f"{ask} --from Rotterdam --to Leeds --why-not").output,
            refusal(f"{ask} --from Leds"),
        ],
    )
    mistakes = [
        "--pattern (a)-[:ROAD]->(b)",
        "--match shortestPath((a)-[*]->(b))",
        "--from Leeds --weight prize",
        "--from Leeds --weight hours-3",
        "--from Leeds --semiring top_k:k=100000",
    ]
    check_messages("A question is refused", [refusal(f"{ask} {flags}") for flags in mistakes])


def test_the_messages_about_files():
    save_files(DOCS / "ownership.md")
    Path("metres.csv").write_text("source;target;metres\na;b;1.234\n")
    check_messages(
        "A file is refused", [refusal("query --graph", name) for name in ("holdings.csv", "metres.csv")]
    )


def test_the_messages_about_starting():
    save_files(DOCS / "own-csv.md")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        serve = f"serve --graph routes.csv --port {taken.getsockname()[1]}"
        check_messages("The service does not start", [refusal(serve), refusal(f"{serve} --host 0.0.0.0")])


def test_the_messages_about_neo4j(stock_server):
    def failure(**settings):
        with semipath.connect(**settings) as graph, pytest.raises(semipath.DatabaseUnavailable) as raised:
            semipath.provenance(graph)
        return str(raised.value)

    uri, auth = stock_server.uri, stock_server.auth
    check_messages(
        "Semipath cannot use Neo4j",
        [
            failure(),
            # Wrong passwords for the real user would lock it for the other tests.
            failure(uri=uri, auth=("nobody", "wrong")),
            failure(uri=uri, auth=auth, database="missing"),
            failure(uri=uri.replace("bolt", "bolt+s"), auth=auth),
        ],
    )


def test_the_messages_about_procedures(stock_server, plugin_server):
    def failure(server):
        with pytest.raises(Neo4jError) as raised:
            server.run("CALL semipath.semirings()")
        return raised.value.message

    check_messages("A procedure fails", [failure(stock_server), failure(plugin_server)])


def test_the_query_that_removes_memos_leaves_the_rest(stock_database):
    server = stock_database
    server.run("CREATE (a {id: 'a'})-[:ROAD]->(b {id: 'b'}), (b)-[:PROVENANCE]->(a)")
    with semipath.connect(server.uri, server.auth) as graph:
        semipath.provenance(graph, source="a", target="b")
    assert len(server.run("MATCH ()-[r]->() RETURN r")) == 3
    [(_, remove)] = blocks(DOCS / "troubleshooting.md", "cypher")
    server.run(remove)
    assert len(server.run("MATCH ()-[r]->() RETURN r")) == 2
