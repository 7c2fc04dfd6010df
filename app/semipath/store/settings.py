"""Where the database is and how to use it: arguments first, then the environment."""

import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf
from typing import Literal, Self
from urllib.parse import urlsplit

import neo4j
from neo4j.auth_management import AuthManager

from semipath.errors import SetupError
from semipath.graph.snapshot import LabelKey
from semipath.store.cypher import is_quotable

Credentials = tuple[str, str] | neo4j.Auth | AuthManager
MemoPolicy = bool | Literal["asked"]

_SCHEMES = ("bolt", "bolt+s", "bolt+ssc", "neo4j", "neo4j+s", "neo4j+ssc")
_SWITCH = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "false", "no", "off"), False)


@dataclass(frozen=True)
class Settings:
    uri: str
    auth: Credentials | None = field(repr=False)
    database: str | None
    key: str
    write_memos: MemoPolicy
    label_keys: tuple[LabelKey, ...] = ()
    max_staleness: float = 0.0
    writable: frozenset[str] = frozenset()

    @property
    def account(self) -> str | None:
        return self.auth[0] if isinstance(self.auth, tuple) else getattr(self.auth, "principal", None)

    @classmethod
    def resolve(
        cls,
        uri: str | None,
        auth: Credentials | None,
        database: str | None,
        key: str | None,
        write_memos: MemoPolicy | None,
        writable: Collection[str] | None = None,
    ) -> Self:
        return cls(
            _checked_uri(uri or _variable("NEO4J_URI") or "bolt://127.0.0.1:7687"),
            _environment_auth() if auth is None else _checked_auth(auth),
            database or _variable("NEO4J_DATABASE"),
            key or _variable("SEMIPATH_KEY") or "id",
            _memo_policy("SEMIPATH_WRITE_MEMOS", _variable("SEMIPATH_WRITE_MEMOS") or True)
            if write_memos is None
            else _memo_policy("`write_memos`", write_memos),
            _label_keys(_variable("SEMIPATH_KEYS") or ""),
            _staleness(_variable("SEMIPATH_DEFAULT_MAX_STALENESS") or "0"),
            _writable(writable),
        )


def _variable(name: str) -> str | None:
    return os.environ.get(name, "").strip() or None


def _writable(given: Collection[str] | None) -> frozenset[str]:
    listed = filter(None, map(str.strip, (_variable("SEMIPATH_WRITABLE") or "").split(",")))
    if isinstance(given, str) or not isinstance(given, Collection | None):
        raise SetupError('`writable` is not valid; give a list of names, such as ["exposure"].')
    names = [*(listed if given is None else given)]
    for name in names:
        if not (isinstance(name, str) and is_quotable(name)):
            raise SetupError(
                f"{name!r:.100} cannot be a writable property. Choose a name with no backtick, backslash or line break."
            )
    return frozenset(names)


def _label_keys(text: str) -> tuple[LabelKey, ...]:
    keys = []
    for entry in filter(None, map(str.strip, text.split(","))):
        label, _, name = (part.strip() for part in entry.partition("."))
        if not (label and name):
            raise SetupError(
                f"SEMIPATH_KEYS has {entry!r:.100}. Write each key as Label.property, with commas between them."
            )
        keys.append(LabelKey(label, name))
    return tuple(keys)


def _staleness(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < inf:
            return float(text)
    raise SetupError(f"SEMIPATH_DEFAULT_MAX_STALENESS is {text!r}; set it to a number of seconds, 0 or more.")


def _memo_policy(name: str, given: object) -> MemoPolicy:
    if not isinstance(given, str):
        return bool(given)
    if given.lower() == "asked":
        return "asked"
    if given.lower() not in _SWITCH:
        raise SetupError(f"{name} is {given!r}; set it to true, false or asked.")
    return _SWITCH[given.lower()]


def _environment_auth() -> Credentials | None:
    password = os.environ.get("NEO4J_PASSWORD")
    return (_variable("NEO4J_USERNAME") or "neo4j", password) if password else None


def _checked_auth(auth: object) -> Credentials:
    match auth:
        case neo4j.Auth() | AuthManager():
            return auth
        case [str(user), str(password)]:
            return user, password
    raise SetupError(
        "`auth` is not valid; give (user, password) as two texts, a neo4j.Auth, or a synchronous AuthManager."
    )


def _checked_uri(uri: str) -> str:
    # These messages never repeat the address, since a faulty one may hold a password.
    if "@" in uri:
        raise SetupError(
            "The Neo4j address holds an account. Take it out, and set NEO4J_USERNAME and NEO4J_PASSWORD."
        )
    try:
        parts = urlsplit(uri)
        valid = parts.scheme in _SCHEMES and parts.hostname and parts.port != 0 and parts.path in ("", "/")
    except ValueError:
        valid = False
    if not valid:
        raise SetupError(
            "The Neo4j address (NEO4J_URI) is not valid. Write it as bolt://HOST:7687 or neo4j+s://HOST."
        )
    return uri
