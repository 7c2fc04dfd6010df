"""Cuts and `why_not` through the procedures, on the sample directory, beside plain Cypher."""

from itertools import combinations

import pytest

from semipath.formats.sample_access import READY_QUESTIONS, sample_access
from semipath.store.managed.browser import drawing_query
from tests.docs.pages import ROOT, blocks

ATTACKS = '(user:User {admin: false})-->+(:Group {name: "Domain Admins"})'


@pytest.fixture(scope="module")
def directory(load, service):
    return load(sample_access())


@pytest.fixture(scope="module")
def paths(directory):
    """Each attack path's user, and the element ids of all that it passes."""
    passed = "[n IN nodes(p) | elementId(n)] + [r IN relationships(p) | elementId(r)]"
    query = f"MATCH p = {ATTACKS} RETURN user.name, {passed}"
    return [(user, set(ids)) for user, ids in directory.run(query)]


def cut_off(paths, *removed):
    return len({user for user, _ in paths} - {user for user, ids in paths if not ids & {*removed}})


def test_the_recipe(directory, paths):
    recipes = [text for _, text in blocks(ROOT / "docs/recipes.md", "cypher") if "Domain Admins" in text]
    steps, choke_points, [best], [why] = map(directory.run, recipes)
    plain = directory.run(f"MATCH p = {ATTACKS} RETURN user.name, min(length(p))")
    assert sorted(map(tuple, steps)) == sorted(map(tuple, plain))
    computers = directory.run("MATCH (c:Computer) RETURN c.name, elementId(c)")
    assert dict(map(tuple, choke_points)) == {
        name: n for name, own in computers if (n := cut_off(paths, own))
    }
    sessions = [row[0] for row in directory.run("MATCH ()-[r]->() WHERE r.effort <= 2 RETURN elementId(r)")]
    ids = [relationship.element_id for relationship in best["remove"]]
    assert (
        best["usersCutOff"]
        == cut_off(paths, *ids)
        == max(cut_off(paths, *two) for two in combinations(sessions, 2))
    )
    assert best["isProvenBest"] and best["usersCutOff"] == 11 and all(cut_off(paths, one) <= 1 for one in ids)
    assert why["cause"] == "condition" and [(r.type, r["active"]) for r in why["failing"]] == [
        ("HAS_SESSION", False)
    ]


def test_a_cut_of_nodes_gives_the_real_nodes(directory, paths):
    request = {"match": ATTACKS, "cut": {"of": "nodes", "cost": "size(name)"}}
    nodes = directory.run(drawing_query(request))[0]["cut"]
    assert cut_off(paths, *(node.element_id for node in nodes)) == len({user for user, _ in paths})
    assert sum(len(node["name"]) for node in nodes) == len("SQL-1" + "FILES-1" + "Finance")


def test_why_not_sees_what_lies_beyond_a_bounded_pattern(directory, service):
    def cause(source, target):
        call = "CALL semipath.provenance({where: {name: $s}}, {where: {name: $t}}, '.{1,2}', {why_not: true})"
        [row] = directory.run(call, s=source, t=target)
        assert row["source"] is None
        return row["details"]["why_not"]["detail"]

    assert "other direction" in cause("SQL-1", "dba-1") and "direction" not in cause("visitor-1", "SQL-1")
    far = {"match": "({name: 'visitor-1'})-->({name: 'SQL-1'})", "why_not": "true"}
    assert service.get("/provenance", params=far).json()["why_not"]["cause"] == "unconnected"
    assert "`why_not`" in service.get("/provenance", params=far | {"format": "csv"}).json()["detail"]


def test_each_ready_question_has_a_query_that_gives_the_services_rows(directory, service):
    for fields in READY_QUESTIONS.values():
        answer, rows = service.post("/provenance", json=fields).json(), directory.run(drawing_query(fields))
        assert [row["value"] for row in rows] == ([row["value"] for row in answer["results"]] or [None])
        assert not answer["warnings"] and ("why_not" in answer) == ("why_not" in rows[0].keys())  # noqa: SIM118
