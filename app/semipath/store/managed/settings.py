"""Writes a home's neo4j.conf: loopback only, and nothing that reports to anyone."""

import psutil

from semipath.errors import SetupError
from semipath.store.managed.artifacts import RELEASES
from semipath.store.managed.browser import commands_on_connecting
from semipath.store.managed.home import Home, State, write_private
from semipath.store.managed.options import LOOPBACK, ServerOptions

_LOCAL_SOURCES = " ".join(
    f"{scheme}://{host}:*" for scheme in ("ws", "http") for host in (LOOPBACK, "localhost")
)
_BROWSER_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval' blob:; worker-src 'self' blob:; "
    "img-src 'self' data:; style-src 'self' 'unsafe-inline'; font-src 'self' data:; "
    f"connect-src 'self' {_LOCAL_SOURCES}"
)
PRIVATE = {
    "dbms.usage_report.enabled": "false",
    "client.allow_telemetry": "false",
    "server.bolt.telemetry.enabled": "false",
    "browser.remote_content_hostname_whitelist": f"localhost,{LOOPBACK}",
    "dbms.security.http_static_content_security_policy_header": _BROWSER_POLICY,
}
_ADDRESSES = ("server.bolt.listen_address", "server.http.listen_address")
_HEADER = "# Written anew at each start. Put settings of your own in custom.conf, beside this file."


def write_settings(home: Home, state: State, options: ServerOptions) -> None:
    settings = {
        **PRIVATE,
        **RELEASES[state.release].settings,
        "server.default_listen_address": LOOPBACK,
        "server.http.enabled": "true",
        "server.memory.pagecache.size": options.page_cache or _page_cache_size(),
        # Netty otherwise idles for ten seconds at each stop.
        "internal.dbms.bolt.netty_server_shutdown_quiet_period": "0",
    }
    for connector, port in (("bolt", state.bolt_port), ("http", state.http_port)):
        for address in ("listen_address", "advertised_address"):
            settings[f"server.{connector}.{address}"] = f"{LOOPBACK}:{port}"
    if options.gds:
        settings["dbms.security.procedures.unrestricted"] = "gds.*"
    if options.styled_browser:
        settings |= styled_browser_settings()

    own = home.read_own_settings()
    for key, _ in own:
        if key in _ADDRESSES:
            raise SetupError(
                f"{home.own_settings} sets {key}, and Semipath would then not find the server. "
                "Take that line out, and choose ports with --bolt-port and --http-port."
            )
        # Neo4j refuses a key that is set twice.
        settings.pop(key, None)
    lines = [f"{key}={value}" for key, value in (*settings.items(), *own)]
    write_private(home.path / "conf" / "neo4j.conf", "\n".join([_HEADER, *lines, ""]))


def styled_browser_settings() -> dict[str, str]:
    return {"browser.post_connect_cmd": commands_on_connecting()}


def _page_cache_size() -> str:
    """An eighth of the memory, where Neo4j would take half: the service needs its share."""
    return f"{max(128, psutil.virtual_memory().total // 8 >> 20)}m"
