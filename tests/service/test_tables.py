"""Arrow and Parquet over HTTP, and the choice of a format."""

import io
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import semipath
from semipath.limits import Limits
from tests.service.helpers import grid, refusal

ARROW, PARQUET = "application/vnd.apache.arrow.stream", "application/vnd.apache.parquet"


def table_in(response):
    assert response.status_code == 200, response.text
    is_arrow = response.headers["Content-Type"] == ARROW
    table = (
        pa.ipc.open_stream(response.content).read_all()
        if is_arrow
        else pq.read_table(io.BytesIO(response.content))
    )
    return table, json.loads(table.schema.metadata[b"semipath"])


@pytest.mark.parametrize(("name", "media_type"), [("arrow", ARROW), ("parquet", PARQUET)])
def test_every_way_to_ask_gives_all_the_rows(serve, name, media_type):
    graph = grid(20)
    client, expected = serve(graph), semipath.provenance(graph).to_arrow()
    for response in (
        client.get("/provenance", params={"format": name}),
        client.get("/provenance", headers={"Accept": media_type}),
        client.post("/provenance", json={}, params={"format": name}),
        client.post("/provenance", json={}, headers={"Accept": f"application/json;q=0.5, {media_type}"}),
    ):
        table, rest = table_in(response)
        assert (response.headers["Content-Type"], response.headers["Transfer-Encoding"]) == (
            media_type,
            "chunked",
        )
        assert table.select(range(3)).equals(expected) and len(table) == 400**2 and not rest["truncated"]
    assert table["target_element_id"][-1].as_py() == "n399"


@pytest.mark.parametrize("name", ["arrow", "parquet"])
def test_a_table_has_all_that_the_json_has(serve, name):
    client = serve(grid(3), limits=Limits(rows=50))
    asked = {
        "source": 0,
        "target": [4, 8],
        "pattern": "ROAD+|MISSPELT",
        "paths": "all",
        "path_limit": 3,
        "cut": True,
    }
    for fields in (asked, asked | {"limit": 1}, asked | {"limit": 0}):
        body = client.post("/provenance", json=fields).json()
        table, rest = table_in(client.post("/provenance", json=fields, params={"format": name}))
        rows = body.pop("results")
        assert rest | {"timings_ms": None} == body | {"timings_ms": None} and rest["warnings"]
        assert [*map(json.loads, table["paths"].to_pylist())] == [row["paths"] for row in rows]
        assert table["paths_truncated"].to_pylist() == [row["paths_truncated"] for row in rows]
    assert "Set `limit`" in refusal(client.get("/provenance", params={"format": name}), 413, "limit_exceeded")


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ("", "application/json"),
        ("text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2", "application/json"),
        ("text/plain", "application/json"),
        ("application/problem+json", "application/json"),
        ("*/*, TEXT/CSV; charset=utf-8", "text/csv"),
        (f"{ARROW};q=0, application/json;q=0.1", "application/json"),
        ("application/xml", None),
        ("application/vnd.apache.arrow.file", None),
        ("application/json;q=0", None),
    ],
)
def test_the_accept_header(city_service, accept, media_type):
    pair, headers = {"source": "1", "target": "2"}, {"Accept": accept}
    for response in (
        city_service.get("/provenance", params=pair, headers=headers),
        city_service.post("/provenance", json=pair, headers=headers),
    ):
        if media_type is None:
            assert ARROW in refusal(response, 406, "not_acceptable")
        else:
            assert response.headers["Content-Type"].startswith(media_type)
