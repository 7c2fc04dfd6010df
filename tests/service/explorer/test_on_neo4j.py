"""The page over a real database: its snippets run there, and its drawing follows commits."""

from contextlib import closing
from urllib.parse import parse_qs, urlsplit

from semipath import connect
from tests.service.explorer.driving import explorer_link, named
from tests.support.cable import Cable
from tests.support.public_graphs import load_finbench, load_parts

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
        assert sorted(explorer.texts("#pattern-offers button")) == ["FERRY", "METRO", "WALK"]

        explorer.field("Probability").check()
        assert explorer.settled().value == database.run(explorer.code("Cypher"))[0]["probability"]


def test_finbench_and_parts_as_they_are(explorer, serve, plugin_database, data, monkeypatch, capsys):
    database = plugin_database
    load_finbench(database, data)
    load_parts(database, data)
    for variable, value in database.environment.items():
        monkeypatch.setenv(variable, value)
    [[payer, payee]] = database.run(
        """MATCH (a:Account)-[:transfer]->{3}(b) WHERE a.accountId > 2^60 AND a <> b
        RETURN a.accountId, b.accountId ORDER BY a.accountId, b.accountId LIMIT 1"""
    )
    ends = {"a": payer, "b": payee}
    match = "(:Account {accountId: $a})-[:transfer]->{1,4}(:Account {accountId: $b})"
    [[count]] = database.run(f"MATCH {match} RETURN count(*)", **ends)
    with connect() as graph:
        service = serve(graph, port=database.service_port, api_key=database.api_key)
        explorer.page.goto(str(service.base_url))
        explorer.enter("API key", database.api_key).page.locator("#diagram .box").first.wait_for()
        assert set(explorer.boxes()) >= {"Account", "Company", "Person", "Product"}

        explorer.pick("From", str(payer)).pick("To", str(payee)).enter("Pattern", "transfer{3}")
        assert explorer.value == 3 and {str(payer), str(payee)} < set(explorer.boxes())

        assert explorer.open(service, match=match, parameters=ends, semiring="counting").value == count
        assert [(row["value"], row["total"]) for row in database.run(explorer.code("Cypher"))] == [
            (count, count)
        ]
        exec(explorer.code("Python"), {})
        assert f"'value': {count}" in capsys.readouterr().out
        link = explorer.page.get_by_role("link", name="Open in Neo4j Browser").get_attribute("href")
        assert len(database.run(parse_qs(urlsplit(link).query)["arg"][0])) == 1

        near = "(:Account {accountId: $a})-[:transfer]->{1,3}()"
        shown = explorer.open(service, match=near, parameters={"a": payer}, semiring="counting").rows()
        rows = database.run(explorer.code("Cypher"))
        assert [str(row["value"]) for row in rows[:25]] == [value for _, value in shown]
        assert len({name for name, _ in shown}) == len(shown) and f": {rows[0]['total']}" in explorer.text(
            "#headline"
        )
        assert explorer.enter("$a", "-1").value == 0 == database.run(explorer.code("Cypher"))[0]["total"]

        bill = {"pattern": "CONTAINS[until IS NULL]+", "semiring": "real", "weight": "quantity"}
        explorer.open(service, **bill).pick("From", "mountain-100 silver, 38")
        [[part, quantity]] = database.run(
            """MATCH (:Product {name: 'Mountain-100 Silver, 38'})-[c:CONTAINS WHERE c.until IS NULL]->+(part)
            RETURN part.name, sum(reduce(n = 1, each IN c | n * each.quantity)) AS total ORDER BY total DESC LIMIT 1"""
        )
        assert explorer.rows()[0] == [part, str(quantity)] and part in explorer.boxes()


def test_a_live_answer_outlasts_an_outage_and_looking_writes_nothing(explorer, serve, plugin_database):
    database, page, cable = plugin_database, explorer.page, Cable(plugin_database)
    database.run(_TOWN, name="Łódź")
    with closing(cable), connect(cable.uri, database.auth) as graph:
        service = serve(graph, port=database.service_port, api_key=database.api_key)
        page.set_viewport_size({"width": 390, "height": 700})
        page.goto(str(service.base_url))
        assert "cannot read Neo4j" in explorer.enter("API key", database.api_key).text("#problem")
        assert page.locator("#problem").bounding_box()["y"] < 600
        cable.plug_in()
        page.set_viewport_size({"width": 1200, "height": 720})
        page.get_by_role("button", name="Try again").click()
        page.locator("#value").wait_for()
        explorer.pick("From", "lodz")

        cable.unplug()
        explorer.field("To").fill("Dock")
        explorer.field("To").press("Enter")
        assert "cannot read Neo4j" in explorer.text("#problem")
        cable.plug_in()
        assert explorer.press("Try again").value == 30

        explorer.field("Keep live").check()
        page.get_by_text("It follows each commit").wait_for()
        database.run(_SHORT_CUT)
        page.locator("#steps .name", has_text="Eyot").wait_for()
        assert explorer.value == 3 and len(service.get("/watches").json()["watches"]) == 1
        database.run("MATCH ()-[r]->() SET r.toll = 4")
        explorer.field("Weight").focus()
        assert explorer.choose("Weight", "toll").value == 4
        with page.expect_response(lambda reply: reply.request.method == "DELETE"):
            explorer.field("Keep live").uncheck()
        while service.get("/watches").json()["watches"]:
            page.wait_for_timeout(20)
    assert database.run("MATCH ()-[memo:PROVENANCE]->() RETURN count(memo)")[0][0] == 0
