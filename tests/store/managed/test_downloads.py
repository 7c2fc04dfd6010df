"""Downloads, from a repository that the test runs on loopback."""

import base64
import hashlib
import random
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from semipath.errors import SetupError
from semipath.store.managed import downloads
from semipath.store.managed.artifacts import Artifact
from semipath.store.managed.downloads import find_repository
from semipath.store.managed.options import free_port

CONTENT = random.Random(0).randbytes(300_000)
JAR = Artifact("org.example", "thing", "1.0", "linux", len(CONTENT), hashlib.sha256(CONTENT).hexdigest())


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror = self.server
        mirror.requests.append(self)
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if mirror.resumes else 0
        body = mirror.content[start:]
        self.send_response(mirror.status or (206 if start else 200))
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: mirror.cuts.pop()] if mirror.cuts else body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def maven_settings(tmp_path, monkeypatch):
    """Gives the test a user's folder and a cache of its own, and a way to write Maven's settings."""
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("SEMIPATH_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("SEMIPATH_MAVEN_MIRROR", raising=False)
    monkeypatch.setattr(downloads, "RETRY_PAUSES", (0, 0, 0))
    (tmp_path / ".m2").mkdir()
    return lambda body: (tmp_path / ".m2" / "settings.xml").write_text(
        f'<settings xmlns="http://maven.apache.org/SETTINGS/1.0.0">{body}</settings>'
    )


def mirrors(*entries):
    listed = (f"<mirror><id>m</id><mirrorOf>{of}</mirrorOf><url>{url}</url></mirror>" for of, url in entries)
    return f"<mirrors>{''.join(listed)}</mirrors>"


@pytest.fixture
def mirror(maven_settings):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.cuts, server.content, server.status, server.resumes = (
            [],
            [],
            CONTENT,
            None,
            True,
        )
        server.url = f"http://127.0.0.1:{server.server_port}/maven/"
        maven_settings(mirrors(("*", server.url)))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def fetch(progress=lambda *report: None):
    (path,) = downloads.fetch([JAR], "Fetching", progress)
    return path


def test_a_jar_is_downloaded_once_with_progress(mirror):
    reports = []
    assert fetch(lambda *report: reports.append(report)).read_bytes() == CONTENT
    fetch()
    assert [request.path for request in mirror.requests] == [
        "/maven/org/example/thing/1.0/thing-1.0-linux.jar"
    ]
    assert reports[-1] == ("Fetching", JAR.size, JAR.size)


@pytest.mark.parametrize("resumes", [True, False])
def test_a_broken_connection_is_taken_up_again(mirror, resumes):
    mirror.cuts, mirror.resumes = [140_000], resumes
    assert fetch().read_bytes() == CONTENT
    assert [request.headers["Range"] for request in mirror.requests] == [None, "bytes=131072-"]


def test_the_next_run_goes_on_where_a_failed_one_stopped(mirror, tmp_path):
    mirror.cuts = [70_000] * 3
    with pytest.raises(SetupError, match=r"thing-1\.0-linux\.jar .* connection failed"):
        fetch()
    assert not list(tmp_path.rglob("*.jar"))
    assert fetch().read_bytes() == CONTENT
    assert mirror.requests[-1].headers["Range"] == f"bytes={3 * 65536}-"


@pytest.mark.parametrize("content", [CONTENT[::-1], CONTENT + b"more", b"<html>Sign in</html>"], ids=len)
def test_other_content_is_refused_and_not_kept(mirror, tmp_path, content):
    mirror.content = content
    with pytest.raises(SetupError, match="SHA-256"):
        fetch()
    assert not list(tmp_path.rglob("thing-*"))


def test_a_damaged_cache_is_mended(mirror):
    fetch().write_bytes(CONTENT[::-1])
    assert fetch().read_bytes() == CONTENT


def test_a_refusal_is_not_repeated_and_shows_no_password(mirror, monkeypatch):
    monkeypatch.setenv("SEMIPATH_MAVEN_MIRROR", mirror.url.replace("//", "//me:hush@"))
    mirror.status = 404
    with pytest.raises(SetupError, match="404") as refusal:
        fetch()
    assert "hush" not in str(refusal.value)
    assert len(mirror.requests) == 1


def test_the_mirrors_account_is_used(mirror, maven_settings, monkeypatch):
    monkeypatch.setenv("MIRROR_PASSWORD", "hush")
    account = "<id>m</id><username>me</username><password>${env.MIRROR_PASSWORD}</password>"
    maven_settings(mirrors(("central", mirror.url)) + f"<servers><server>{account}</server></servers>")
    fetch()
    assert mirror.requests[0].headers["Authorization"] == "Basic " + base64.b64encode(b"me:hush").decode()


def test_mavens_proxy_is_used_but_for_exempt_hosts(mirror, maven_settings):
    url = f"http://127.0.0.1:{free_port()}"
    proxy = f"<proxies><proxy><host>127.0.0.1</host><port>{mirror.server_port}</port>{{}}</proxy></proxies>"
    maven_settings(mirrors(("*", url)) + proxy.format(""))
    fetch()
    assert mirror.requests[0].path == f"{url}/{JAR.repository_path}"
    maven_settings(mirrors(("*", url)) + proxy.format("<nonProxyHosts>other|127.*</nonProxyHosts>"))
    assert find_repository().proxy is None


@pytest.mark.parametrize("as_mirror", [False, True])
def test_a_jar_on_disk_needs_no_download(mirror, maven_settings, tmp_path, as_mirror):
    folder = tmp_path / ("a mirror" if as_mirror else ".m2/repository")
    (folder / JAR.repository_path).parent.mkdir(parents=True)
    (folder / JAR.repository_path).write_bytes(CONTENT)
    if as_mirror:
        maven_settings(mirrors(("*", folder.as_uri())))
    assert fetch().read_bytes() == CONTENT
    assert not mirror.requests


def test_the_mirror_is_picked_as_maven_picks_it(maven_settings):
    maven_settings(mirrors(("*", "file:/any"), ("central", "file:/exact")))
    assert find_repository().url == "file:/exact"
    maven_settings(
        mirrors(("*,!central", "file:/no"), ("external:http:*", "file:/no"), ("a, central", "file:/a"))
    )
    assert find_repository().url == "file:/a"


def test_unreadable_settings_are_named(maven_settings):
    maven_settings("<mirrors>")
    with pytest.raises(SetupError, match=r"settings\.xml"):
        find_repository()
