"""Keys, web pages of other origins, and host names that are not ours."""

import pytest

from semipath.service.guards import Guard
from semipath.service.problems import ForeignHost
from semipath.service.settings import ServiceSettings
from tests.service.helpers import grid, metric, refusal
from tests.support.service_fixtures import client_of, running_service, wait_for

KEY = "the key of these tests"
GUARDED = [
    ("POST", "/provenance"), ("GET", "/provenance"), ("POST", "/probability"), ("POST", "/datalog"),
    ("POST", "/jobs"), ("GET", "/jobs"), ("GET", "/jobs/1"), ("GET", "/jobs/1/result"), ("DELETE", "/jobs/1"),
    ("GET", "/graph"), ("GET", "/semirings"), ("DELETE", "/memos"), ("GET", "/metrics"),
    ("POST", "/explorer/network"), ("GET", "/no-such-route"),
]  # fmt: skip


@pytest.fixture(scope="module")
def stranger():
    """A client without the key, of a service with one."""
    with (
        running_service(grid(2), api_key=KEY, query_key="lesser") as owner,
        client_of(owner.base_url) as client,
    ):
        yield client


@pytest.mark.parametrize(("method", "path"), GUARDED)
def test_a_key_guards_every_route_that_knows_the_graph(stranger, method, path):
    response = stranger.request(method, path)
    assert "missing" in refusal(response, 401, "unauthorized")
    assert response.headers["WWW-Authenticate"] == "Bearer"


@pytest.mark.parametrize(
    "path", ["/health", "/ready", "/docs", "/openapi.json", "/docs/static/swagger-ui.css"]
)
def test_probes_and_documentation_need_no_key(stranger, path):
    assert stranger.get(path).status_code == 200


@pytest.mark.parametrize(
    "path", ["/docs/static/%2e%2e/%2e%2e/graph", "/explorer/static/%2e%2e/page.py", "/docs/static/%00"]
)
def test_an_open_folder_leads_nowhere_else(stranger, path):
    refusal(stranger.get(path), 404, "not_found")


@pytest.mark.parametrize(
    "header",
    [f"Bearer {KEY}x", f"Bearer {KEY[:-1]}", "Bearer", KEY, f"Basic {KEY}", "Bearer lesser", "Bearer é"],
)
def test_a_wrong_key_is_refused_and_not_repeated(stranger, header):
    response = stranger.get("/graph", headers={"Authorization": header.encode()})
    assert "wrong" in refusal(response, 401, "unauthorized")
    assert KEY[:-1] not in response.text


def test_with_the_key_any_host_name_will_do(stranger):
    headers = {"Authorization": f"bearer {KEY}", "Host": "paths.example"}
    assert stranger.get("/graph", headers=headers).status_code == 200


@pytest.mark.parametrize(("method", "path"), GUARDED)
def test_the_key_for_urls_opens_one_route(stranger, method, path):
    status = 200 if (method, path) == ("GET", "/provenance") else 401
    assert stranger.request(method, path, params={"key": "lesser"}).status_code == status


def test_the_main_key_is_not_taken_from_a_url(stranger, serve):
    with client_of(serve(grid(2), api_key=KEY).base_url) as with_no_query_key:
        for client in (stranger, with_no_query_key):
            for key in (KEY, "None", "é", ""):
                refusal(client.get("/provenance", params={"key": key}), 401, "unauthorized")


@pytest.mark.parametrize(("method", "path"), GUARDED)
@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_with_no_key_another_origin_is_refused(city_service, method, path, headers):
    response = city_service.request(method, path, headers=headers)
    refusal(response, 403, "foreign_origin")
    assert "Access-Control-Allow-Origin" not in response.headers


def test_our_own_origin_and_links_to_the_pages_pass(city_service):
    for headers in (
        {"Origin": str(city_service.base_url)},
        {"Sec-Fetch-Site": "same-origin"},
        {"Sec-Fetch-Site": "none"},
    ):
        assert city_service.get("/graph", headers=headers).status_code == 200
    assert city_service.get("/docs", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 200


def test_a_page_in_a_real_browser_cannot_start_a_job(serve, page):
    service, elsewhere = serve(grid(2)), serve(grid(2))
    url = f"{service.base_url}/jobs"
    for origin, status in ((elsewhere, 403), (service, 202)):
        assert service.get("/jobs").json()["jobs"] == []
        page.goto(f"{origin.base_url}/health")
        page.evaluate(
            "url => fetch(url, {method: 'POST', mode: 'no-cors', body: '{}'}).catch(() => {}).then(() => {})",
            url,
        )
        wait_for(
            lambda status=status: metric(
                service, "semipath_requests_total", method="POST", status=str(status)
            )
        )


@pytest.mark.parametrize(
    "host", ["rebound.example", "localhost.example:8000", "127.0.0.1.example", "0.0.0.0", "[", ""]
)
def test_with_no_key_a_rebound_name_is_refused(city_service, host):
    response = city_service.get("/graph", headers={"Host": host, "Sec-Fetch-Site": "same-origin"})
    assert "SEMIPATH_ALLOWED_HOSTS" in refusal(response, 403, "foreign_host")


@pytest.mark.parametrize(
    "host", ["localhost:1", "LOCALHOST.", "127.0.0.1", "[::1]:8000", "host.docker.internal:8000"]
)
def test_local_names_pass(city_service, host):
    assert city_service.get("/graph", headers={"Host": host}).status_code == 200


def test_a_waiver_admits_addresses_and_listed_names_but_still_no_rebound_one():
    guard = Guard(ServiceSettings(host="0.0.0.0", allow_no_key=True, allowed_hosts=("paths.example",)))
    for host in (b"192.0.2.7:8000", b"semipath:8000", b"Paths.Example"):
        assert guard.admit({"path": "/graph"}, {b"host": host})
    with pytest.raises(ForeignHost):
        guard.admit({"path": "/graph"}, {b"host": b"rebound.example"})
