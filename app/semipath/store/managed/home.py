"""The folder that holds one managed server: its data, its settings, its password and its logs."""

import hashlib
import json
import secrets
import shutil
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import platformdirs

from semipath.drafts import writing_whole
from semipath.errors import SetupError
from semipath.store.managed.options import DEFAULT_BOLT_PORT, DEFAULT_HTTP_PORT, DEFAULT_SERVICE_URL

FORMAT = 1
USERNAME = "neo4j"
_STATE_FILE = "semipath-home.json"
_SHORTEST_PASSWORD = 8
_HASH_ROUNDS = 1024
_OWN_JAR_PREFIX = "managed-"


def default_home() -> Path:
    return Path(platformdirs.user_data_dir("semipath")) / "neo4j"


@dataclass(frozen=True)
class State:
    """How the home was started last. `pid` may name a process that has ended since."""

    release: str = "lts"
    version: str = ""
    bolt_port: int = DEFAULT_BOLT_PORT
    http_port: int = DEFAULT_HTTP_PORT
    service_url: str = DEFAULT_SERVICE_URL
    pid: int | None = None
    java: str = ""


class Home:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        self.password_file = self.path / "password"
        self.log = self.path / "logs" / "console.log"
        self.lock_file = self.path / "semipath-home.lock"
        self.own_settings = self.path / "conf" / "custom.conf"
        self._state_file = self.path / _STATE_FILE

    def create(self) -> None:
        """Make the folder, unless it is a home already. Someone else's files are never taken over."""
        names = {entry.name for entry in self.path.iterdir()} if self.path.exists() else set()
        if _STATE_FILE not in names and any(not name.startswith("semipath-home.") for name in names):
            raise SetupError(
                f"{self.path} holds files, and is not a home that Semipath made. "
                "Give --home a new or empty folder."
            )
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)

    def read_state(self) -> State:
        if not self._state_file.is_file():
            return State()
        try:
            stored = json.loads(self._state_file.read_text("utf-8"))
            if stored["format"] > FORMAT:
                raise SetupError(
                    f"The home {self.path} has format {stored['format']}, and this Semipath knows only "
                    f"{FORMAT}. Upgrade Semipath, or give --home another folder."
                )
            # Not every home of this format names its Java.
            stored = {"java": "", **stored}
            return State(**{field.name: stored[field.name] for field in fields(State)})
        except (ValueError, KeyError, TypeError):
            raise SetupError(
                f"{self._state_file} is damaged. Restore it from a backup, or give --home another folder."
            ) from None

    def write_state(self, state: State) -> None:
        write_private(self._state_file, json.dumps({"format": FORMAT, **asdict(state)}, indent=2) + "\n")

    def read_own_settings(self) -> list[tuple[str, str]]:
        """The keys and values in custom.conf, in order."""
        if not self.own_settings.is_file():
            return []
        lines = self.own_settings.read_text("utf-8-sig", errors="replace").splitlines()
        entries = (line.partition("=") for line in lines)
        return [(key.strip(), value.strip()) for key, _, value in entries if key.strip()[:1] not in ("", "#")]

    def kept_password(self) -> str | None:
        return self.password_file.read_text("utf-8").strip() if self.password_file.is_file() else None

    def set_first_password(self, chosen: str | None) -> None:
        """Give a home without accounts the chosen password, or a random one that it keeps.

        Neo4j reads the salted hash as it creates its accounts, so its default password never works, and
        no command line holds ours.
        """
        if (self.path / "data" / "databases" / "system").exists():
            return
        if chosen is None:
            password = self.kept_password() or secrets.token_hex(16)
            write_private(self.password_file, password + "\n")
        elif len(chosen) < _SHORTEST_PASSWORD:
            raise SetupError(
                f"Neo4j wants a password of {_SHORTEST_PASSWORD} characters or more. "
                "Set a longer NEO4J_PASSWORD, or unset it to get a random one."
            )
        else:
            password = chosen
            self.password_file.unlink(missing_ok=True)
        write_private(self.path / "data" / "dbms" / "auth.ini", f"{USERNAME}:{_credential(password)}:\n")

    def link_jars(self, folder_name: str, jars: Mapping[str, Path]) -> None:
        """Make `jars` the only ones of ours in that folder. The user's own stay."""
        folder = self.path / folder_name
        folder.mkdir(exist_ok=True)
        for old in folder.glob(f"{_OWN_JAR_PREFIX}*.jar"):
            old.unlink()
        for name, cached in jars.items():
            link = folder / f"{_OWN_JAR_PREFIX}{name}"
            try:
                # Unlike a symbolic link, this one outlives a cleared cache.
                link.hardlink_to(cached)
            except OSError:
                shutil.copyfile(cached, link)


def write_private(path: Path, text: str) -> None:
    """Replace the file at once, with one that only its owner can read."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with writing_whole(path, path.with_name(path.name + ".new"), 0o600) as file:
        file.write(text.encode())


def _credential(password: str) -> str:
    """What `neo4j-admin dbms set-initial-password` stores."""
    salt = secrets.token_bytes(32)
    digest = salt + password.encode()
    for _ in range(_HASH_ROUNDS):
        digest = hashlib.sha256(digest).digest()
    return f"SHA-256,{digest.hex()},{salt.hex()},{_HASH_ROUNDS}"
