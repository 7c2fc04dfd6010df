"""The page over a real database: its snippets run there, and its drawing follows commits."""

from urllib.parse import parse_qs, urlsplit

from semipath import connect
from semipath.service.explorer.links import explorer_link
from tests.service.explorer.driving import named

_TOWN = """
CREATE (a:Stop {id: 'a', name: $name, location: point({latitude: 48.80, longitude: 2.30})}),
       (b:Stop {id: 'b', name: 'Bridge', location: point({latitude: 48.83, longitude: 2.35})}),
       (d:Stop {id: 'd', name: 'Dock', location: point({latitude: 48.80, longitude: 2.40})}),
       (a)-[:METRO {time: 10}]->(b)-[:METRO {time: 20}]->(d), (a)-[:WALK {time: 100}]->(d)
"""
_SHORT_CUT = """
MATCH (a {id: 'a'}), (d {id: 'd'})
CREATE (a)-[:FERRY {time: 1}]->(:Stop {id: 'e', name: 'Eyot'})-[:FERRY {time: 2}]->(d)
"""


def test_snippets_give_the_page_s_answer_and_a_commit_is_drawn(
    explorer, serve, plugin_database, monkeypatch, capsys
):
    database, name = plugin_database, 'L\'Abbaye & "fils" #1 \\'
    database.run(_TOWN, name=name)
    for variable, value in database.environment.items():
        monkeypatch.setenv(variable, value)
    with connect() as graph:
        service = serve(graph, port=database.service_port, api_key=database.api_key)
        explorer.page.goto(
            explorer_link(str(service.base_url), {"source": named(name), "target": "d", "weight": "time"})
        )
        assert explorer.enter("API key", database.api_key).value == 30
        assert explorer.press("Close Bridge").value == 100

        assert [row["value"] for row in database.run(explorer.code("Cypher"))] == [100]
        exec(explorer.code("Python"), {})
        assert capsys.readouterr().out == "100\n"
        link = explorer.page.get_by_role("link", name="Open in Neo4j Browser").get_attribute("href")
        assert link.startswith(database.browser_url)
        [[path]] = database.run(parse_qs(urlsplit(link).query)["arg"][0])
        assert [step.type for step in path.relationships] == ["WALK"]

        database.run(_SHORT_CUT)
        assert explorer.press("Ask").value == 3
        assert explorer.texts("#steps .name") == [name, "Eyot", "Dock"]
        assert len(explorer.places(".stop")) == 3
        assert sorted(explorer.texts("#types button")) == ["FERRY", "METRO", "WALK"]

        explorer.field("Probability").check()
        assert explorer.settled().value == database.run(explorer.code("Cypher"))[0]["probability"]
