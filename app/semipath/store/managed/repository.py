"""Where jars come from: Maven Central, or the mirror and proxy in the user's Maven settings."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, urlsplit
from xml.etree import ElementTree

from semipath.errors import SetupError

MIRROR_VARIABLE = "SEMIPATH_MAVEN_MIRROR"


@dataclass(frozen=True)
class Repository:
    """`local` is Maven's own folder of downloads, which may hold a jar already."""

    url: str = field(repr=False)
    local: Path
    credentials: tuple[str, str] | None = field(default=None, repr=False)
    proxy: str | None = field(default=None, repr=False)

    @property
    def shown_url(self) -> str:
        return re.sub(r"//[^/]*@", "//", self.url)


def find_repository() -> Repository:
    # Importing jgo takes a fifth of a second, which only a download should pay.
    from jgo.constants import MAVEN_CENTRAL_URL

    maven_home = Path.home() / ".m2"
    settings = _read_settings(maven_home / "settings.xml")
    local = Path(_text(settings, "localRepository") or maven_home / "repository")
    url, credentials = os.environ.get(MIRROR_VARIABLE, "").strip(), None
    if not url and (mirror := _mirror_of_central(settings)) is not None:
        url, credentials = _text(mirror, "url"), _credentials(settings, _text(mirror, "id"))
    url = (url or MAVEN_CENTRAL_URL).rstrip("/")
    return Repository(url, local, credentials, _proxy(settings, url))


def _read_settings(path: Path) -> ElementTree.Element:
    if not path.is_file():
        return ElementTree.Element("settings")
    try:
        return ElementTree.parse(path).getroot()
    except (ElementTree.ParseError, OSError) as error:
        raise SetupError(f"The Maven settings in {path} cannot be read ({error}). Mend that file.") from None


def _text(element: ElementTree.Element, name: str) -> str:
    text = element.findtext(f"{{*}}{name}", "").strip().replace("${user.home}", str(Path.home()))
    return re.sub(r"\$\{env\.(\w+)\}", lambda found: os.environ.get(found[1], ""), text)


def _mirror_of_central(settings: ElementTree.Element) -> ElementTree.Element | None:
    """As Maven picks: the mirror of `central` alone, else the first whose list covers it."""
    mirrors = settings.findall("{*}mirrors/{*}mirror")
    for mirror in sorted(mirrors, key=lambda mirror: _text(mirror, "mirrorOf") != "central"):
        covered = {name.strip() for name in _text(mirror, "mirrorOf").split(",")}
        if covered & {"central", "*", "external:*"} and "!central" not in covered:
            return mirror
    return None


def _credentials(settings: ElementTree.Element, mirror_id: str) -> tuple[str, str] | None:
    for server in settings.findall("{*}servers/{*}server"):
        if _text(server, "id") == mirror_id and _text(server, "username"):
            return _text(server, "username"), _text(server, "password")
    return None


def _proxy(settings: ElementTree.Element, url: str) -> str | None:
    host = urlsplit(url).hostname or ""
    for proxy in settings.findall("{*}proxies/{*}proxy"):
        exempt = re.escape(_text(proxy, "nonProxyHosts")).replace(r"\*", ".*").replace(r"\|", "|")
        if _text(proxy, "active") == "false" or re.fullmatch(exempt, host, re.IGNORECASE):
            continue
        user, password = (quote(_text(proxy, name), safe="") for name in ("username", "password"))
        account = f"{user}:{password}@" if user else ""
        return f"http://{account}{_text(proxy, 'host')}:{_text(proxy, 'port') or 8080}"
    return None
