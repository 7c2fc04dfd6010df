"""GET /provenance, as JSON and as CSV."""

import csv
import io
import json

import pytest

from semipath.limits import Limits
from semipath.query.request import ProvenanceRequest
from semipath.service.query_string import PARAMETERS
from tests.service.helpers import ask, grid, refusal
from tests.support.graphs import graph_of

AIRPORT = {"where": {"name": "Airport"}}
MATCH = "({id: $id})-[:METRO]->+ (b)"
CLOSED = {"remove": [{"step": "METRO"}]}


def table(response):
    assert response.headers["Content-Type"] == "text/csv; charset=utf-8", response.text
    return list(csv.DictReader(io.StringIO(response.text, newline="")))


def test_every_field_has_a_parameter():
    assert ProvenanceRequest.model_fields.keys() <= PARAMETERS.keys()


@pytest.mark.parametrize(
    ("query", "fields"),
    [
        ({"source": "1", "pattern": "METRO+ WALK"}, {"source": "1", "pattern": "METRO+ WALK"}),
        ({"source": "1", "pattern": "METRO (METRO|WALK) ."}, {"source": "1", "pattern": "METRO (METRO|WALK) ."}),
        ({"source": ["1", "2"], "target_element_id": "n4"}, {"source": ["1", "2"], "target": "5"}),
        ({"source": json.dumps(AIRPORT), "within": "4"}, {"source": AIRPORT, "within": 4}),
        ({"source": '"1"', "k": "2"}, {"source": "1", "semiring": {"name": "top_k", "k": 2}}),
        ({"match": MATCH, "parameters": '{"id": "1"}', "strict": "true"}, {"source": "1", "pattern": "METRO+"}),
        ({"source": "1", "mode": "acyclic", "paths": "all", "path_limit": "2"},
         {"source": "1", "mode": "acyclic", "paths": "all", "path_limit": 2}),
        ({"source": "1", "target": "9", "via": ["3", "[4, 5]"]}, {"source": "1", "target": "9", "via": ["3", [4, 5]]}),
        ({"source": "1", "via": "[4, 5]"}, {"source": "1", "via": [[4, 5]]}),
        ({"source": "1", "target": "9", "cut": "true"}, {"source": "1", "target": "9", "cut": True}),
        ({"source": "1", "per": "node", "measure": "targets"}, {"source": "1", "per": "node", "measure": "targets"}),
        ({"match": "()-[r]->()", "per": '{"variable": "r"}'}, {"pattern": ".", "per": "relationship"}),
        ({"target": "1", "paths": "true"}, {"target": "1", "paths": True}),
        ({"pairs": "[[1, 2]]", "what_if": json.dumps(CLOSED)}, {"pairs": [[1, 2]], "what_if": CLOSED}),
        ({"weight": "x", "default_weight": "0.5", "limit": "9"}, {"weight": "x", "default_weight": 0.5, "limit": 9}),
    ],
)  # fmt: skip
def test_get_equals_post(city_service, query, fields):
    results = city_service.get("/provenance", params=query).raise_for_status().json()["results"]
    assert results
    assert results == ask(city_service, **fields)["results"]


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("sorce=1", "'source'"),
        ("pattern=A&pattern=B", "twice"),
        ("pattern=METRO+", "%2B"),
        ("pattern=METRO+%20WALK", "%2B"),
        ("pattern=METRO+/WALK", "%2B"),
        ("match=(a)--%3E+(b)", "%2B"),
        ("explain=true&format=csv", "format=json"),
        ("source=%FF", "UTF-8"),
        ("source=%7B", "JSON"),
        ("format=xml", "`csv`"),
        ("limit=ten", "`limit`"),
        ("memoize=true", "POST"),
        ("source=1&target=2&critical=true&format=csv", "format=json"),
    ],
)
def test_a_bad_query_is_refused(city_service, query, words):
    assert words in refusal(city_service.get(f"/provenance?{query}"), 422, "invalid_request")


def test_csv_has_every_row_of_the_json(city_service):
    rows = table(city_service.get("/provenance?weight=time", headers={"Accept": "text/csv"}))
    expected = [
        [
            *(row[end]["id"] for end in ("source", "target")),
            str(row["value"]),
            row["source"]["element_id"],
            row["target"]["element_id"],
        ]
        for row in ask(city_service, weight="time", limit=100_000)["results"]
    ]
    assert len(rows) == 284 * 284
    assert [list(row.values()) for row in rows] == expected


def test_csv_loses_rows_only_where_a_limit_is_given(serve):
    client = serve(grid(4), limits=Limits(rows=100))
    assert "SEMIPATH_MAX_ROWS" in refusal(client.get("/provenance?format=csv"), 413, "limit_exceeded")
    response = client.get("/provenance?format=csv&limit=3")
    assert (len(table(response)), response.headers["Semipath-Truncated"]) == (3, "true")


def test_csv_has_a_row_for_each_walk(serve):
    client = serve(graph_of([("a", "R", "b", 1), ("b", "R", "c", 1.5), ("a", "R", "c", 4)]))
    query = "/provenance?source=a&target=c&weight=w&k=3&format=csv"
    assert table(client.get(query))[0]["value"] == "[2.5,4]"
    walks = [
        (row["rank"], row["value"], row["nodes"], row["relationships"])
        for row in table(client.get(f"{query}&paths=true"))
    ]
    assert walks == [("1", "2.5", "n0 n1 n2", "r0 r1"), ("2", "4", "n0 n2", "r2")]


@pytest.mark.parametrize("paths", ["true", "false"])
def test_csv_holds_no_formula(serve, paths):
    keys = ['=HYPERLINK("x","y")', "@a", "-3", "é,\n"]
    client = serve(graph_of([("+a", "R", key, 1) for key in keys]))
    rows = table(client.get("/provenance", params={"pattern": "R", "format": "csv", "paths": paths}))
    assert [(row["source"], row["target"]) for row in rows] == [
        ("'+a", target) for target in ('\'=HYPERLINK("x","y")', "'@a", "-3", "é,\n")
    ]


def test_warnings_stay_text_in_their_header(city_service):
    response = city_service.get("/provenance", params={"pattern": "`é\r\nSet-Cookie: a`", "format": "csv"})
    assert table(response) == []
    assert "Set-Cookie: a" in response.headers["Semipath-Warnings"]
    assert "Set-Cookie" not in response.headers
