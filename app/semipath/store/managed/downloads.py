"""Fetches locked jars into the cache that all homes share. A jar gets its name only once its sum is right."""

import hashlib
import os
import re
import shutil
import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from http import HTTPStatus
from pathlib import Path
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname
from xml.etree import ElementTree

import requests
from filelock import FileLock

from semipath.control import Progress
from semipath.drafts import put_in_place
from semipath.errors import SetupError
from semipath.folders import cache_home
from semipath.store.managed.artifacts import Artifact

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


_THREADS = 4
_CHUNK_BYTES = 1 << 16
_SILENCE_SECONDS = 30
RETRY_PAUSES = (0, 0.2, 1, 3)
_REFUSALS = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN, HTTPStatus.NOT_FOUND)


def fetch(artifacts: Sequence[Artifact], task: str, progress: Progress) -> list[Path]:
    """The jars' paths in the cache. One that is missing or damaged is downloaded first."""
    folder = cache_home() / "jars"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / "download.lock"):
            missing = [jar for jar in artifacts if not _is_intact(folder / jar.repository_path, jar)]
            if missing:
                _Download(find_repository(), folder).run(missing, task, progress)
    except OSError as error:
        raise SetupError(
            f"The cache in {folder} cannot be written ({error.strerror}). Make room there, "
            "or set SEMIPATH_CACHE_DIR to another folder."
        ) from error
    return [folder / jar.repository_path for jar in artifacts]


def _is_intact(path: Path, jar: Artifact) -> bool:
    if not path.is_file() or path.stat().st_size != jar.size:
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == jar.sha256


class _Download:
    def __init__(self, repository: Repository, folder: Path) -> None:
        self._repository = repository
        self._folder = folder
        self._abandoned = threading.Event()
        self._received: dict[Artifact, int] = {}

    def run(self, jars: Sequence[Artifact], task: str, progress: Progress) -> None:
        self._received = dict.fromkeys(jars, 0)
        total = sum(jar.size for jar in jars)
        with requests.Session() as session, ThreadPoolExecutor(_THREADS) as pool:
            try:
                pending = {pool.submit(self._obtain, session, jar) for jar in jars}
                while pending:
                    finished, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
                    for future in finished:
                        future.result()
                    progress(task, sum(self._received.values()), total)
            finally:
                self._abandoned.set()
                pool.shutdown(cancel_futures=True)

    def _obtain(self, session: requests.Session, jar: Artifact) -> None:
        path = self._folder / jar.repository_path
        partial = path.with_suffix(".part")
        path.parent.mkdir(parents=True, exist_ok=True)
        if self._copy_from_disk(jar, partial) or self._download(session, jar, partial):
            put_in_place(partial, path)
            self._received[jar] = jar.size

    def _copy_from_disk(self, jar: Artifact, partial: Path) -> bool:
        folders = [self._repository.local]
        if self._repository.url.startswith("file:"):
            folders.append(Path(url2pathname(urlsplit(self._repository.url).path)))
        for folder in folders:
            if _is_intact(folder / jar.repository_path, jar):
                shutil.copyfile(folder / jar.repository_path, partial)
                return True
        return False

    def _download(self, session: requests.Session, jar: Artifact, partial: Path) -> bool:
        """False if the download was abandoned. What arrived stays, for the next one to go on from."""
        for pause in RETRY_PAUSES:
            if self._abandoned.wait(pause):
                return False
            try:
                self._append_the_rest(session, jar, partial)
            except requests.RequestException as error:
                if error.response is None:
                    cause = f"the connection failed with {type(error).__name__}"
                    continue
                cause = f"it answered {error.response.status_code} {error.response.reason}"
                if error.response.status_code in _REFUSALS:
                    break
            else:
                if _is_intact(partial, jar):
                    return True
                cause = "what it sent does not have the locked SHA-256 sum"
                if not self._abandoned.is_set():
                    partial.unlink()
        raise SetupError(
            f"{jar.file_name} could not be downloaded from {self._repository.shown_url}: {cause}. Run the "
            f"command again to go on from here, or name a mirror in ~/.m2/settings.xml or {MIRROR_VARIABLE}."
        )

    def _append_the_rest(self, session: requests.Session, jar: Artifact, partial: Path) -> None:
        repository = self._repository
        have = partial.stat().st_size if partial.exists() else 0
        with session.get(
            f"{repository.url}/{jar.repository_path}",
            headers={"Range": f"bytes={have}-"} if 0 < have < jar.size else {},
            auth=repository.credentials,
            proxies=dict.fromkeys(("http", "https"), repository.proxy) if repository.proxy else None,
            stream=True,
            timeout=_SILENCE_SECONDS,
        ) as response:
            response.raise_for_status()
            with partial.open("ab" if response.status_code == HTTPStatus.PARTIAL_CONTENT else "wb") as file:
                for chunk in response.iter_content(_CHUNK_BYTES):
                    file.write(chunk)
                    self._received[jar] = min(file.tell(), jar.size)
                    if self._abandoned.is_set() or file.tell() > jar.size:
                        return
