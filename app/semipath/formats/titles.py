"""What a column's title says: a role, a kind, or one of the usual names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

# Names for an edge's two ends. Where a header has several pairs, only a later group gives way.
_END_PAIRS = (
    {"source": "target"},
    {"from": "to", "src": "dst", "source": "destination", "origin": "destination", "subject": "object"},
    {"start": "end", "u": "v", "node1": "node2", "parent": "child", "src": "dest", "orig": "dest"},
)
_STEMS = {
    "source": {stem for pairs in _END_PAIRS for stem in pairs},
    "target": {stem for pairs in _END_PAIRS for stem in pairs.values()} | {"tgt"},
}
_END_SUFFIX = re.compile("(node|vertex|stop|station)?(id|i|key|code)?$")
_SYNONYMS = {
    "type": ("type", "reltype relationshiptype relationtype edgetype relationship relation rel predicate"),
    "id": ("id", "nodeid node key vertex vertexid identifier", "stopid stopi stationid code", "name"),
    "label": ("label labels",),
}
_ADMIN_ROLE = re.compile(
    r"([^,;|\t]*?)\s*:(START_ID|END_ID|TYPE|ID|LABEL|IGNORE)(?:\(([^()]*)\))?(\{[^{}]*\})?", re.I
)
_ADMIN_ROLES = {"START_ID": "source", "END_ID": "target", "TYPE": "type", "ID": "id", "LABEL": "label"}
# By the title, and by whether it is in an edge list.
_GREMLIN_ROLES = {
    ("~from", True): "source", ("~to", True): "target", ("~label", True): "type", ("~id", False): "id",
    ("~label", False): "label", ("~labels", False): "label",
}  # fmt: skip
_ADMIN_KIND = re.compile(
    r"(.+?)\s*:(int|long|short|byte|float|double|boolean|string|char|point|duration|(?:local)?(?:date|time|datetime))"
    r"(\[\])?(\{.*\})?",
    re.I,
)
_GREMLIN_KIND = re.compile(r"(.+?):(bool|\w+(?=\())(?:\((?:single|set)\))?(\[\])?", re.I)
_SETTING = re.compile(r"""([\w-]+)\s*:\s*['"]?([^,'"{}]*)""")


@dataclass(frozen=True)
class Field:
    """A column's name as a property (or ""), its role, and the kind or id space that it declares.

    `settings` is what neo4j-admin's headers put in braces. Semipath 0.1 took a title that `is_gremlin` for a name.
    """

    name: str
    role: str = ""
    kind: str = ""
    settings: str = ""
    is_gremlin: bool = False

    def setting(self, name: str) -> str:
        found = _SETTING.findall(self.settings)
        return next((value.strip() for key, value in found if key.lower() == name), "")


class EndPair(NamedTuple):
    """Two columns whose names fit the ends of an edge."""

    source: int
    target: int


def is_declared(title: str) -> bool:
    """Whether a column's title states its role outright, as neo4j-admin's and Gremlin's do."""
    return bool(_ADMIN_ROLE.fullmatch(title)) or title.startswith("~")


def plain(title: str) -> str:
    return re.sub(r"[\W_]", "", title.casefold())


def position(header: Sequence[str], title: str) -> int | None:
    if title in header:
        return header.index(title)
    alike = [column for column, cell in enumerate(header) if cell and plain(cell) == plain(title)]
    return alike[0] if len(alike) == 1 else None


def declared_field(title: str, roles: Sequence[str]) -> Field:
    if declared := _ADMIN_ROLE.fullmatch(title):
        if declared[2].upper() == "IGNORE":
            return Field("")
        if (role := _ADMIN_ROLES[declared[2].upper()]) in roles:
            name = declared[1] if role == "id" and declared[1] != "id" else ""
            return Field(name, role, declared[3] or "", declared[4] or "")
    if declared := _ADMIN_KIND.fullmatch(title):
        return Field(declared[1], "", declared[2].lower() + (declared[3] or ""), declared[4] or "")
    if declared := _GREMLIN_KIND.fullmatch(title):
        kind = "boolean" if declared[2].lower() == "bool" else declared[2]
        if (field := declared_field(f"{declared[1]}:{kind}{declared[3] or ''}", roles)).kind:
            return replace(field, is_gremlin=True)
    role = _GREMLIN_ROLES.get((title, "source" in roles), "")
    return Field("", role, is_gremlin=role == "type") if role in roles else Field(title)


def synonyms(names: Sequence[str], role: str) -> list[int]:
    found = (
        [column for column, name in enumerate(names) if name in group.split()] for group in _SYNONYMS[role]
    )
    return next(filter(None, found), [])


def named_pairs(names: Sequence[str]) -> list[EndPair]:
    """`from_id` goes with `to_id`, and with `to` only if there is no other."""
    stems, found = [_END_SUFFIX.sub("", name) for name in names], []
    for first, last in (pair for group in _END_PAIRS for pair in group.items()):
        sources, targets = (
            [column for column, stem in enumerate(stems) if stem == end] for end in (first, last)
        )
        found += [
            EndPair(source, target)
            for source in sources
            for target in targets
            if len(sources) == len(targets) == 1 or names[source][len(first) :] == names[target][len(last) :]
        ]
    return found


def end_columns(names: Sequence[str]) -> dict[str, list[int]]:
    # A head is the subject in a knowledge graph but the arrow's tip elsewhere, so only this order counts.
    if list(names[:3]) == ["head", "relation", "tail"]:
        return {"source": [0], "target": [2]}
    if "source" in names and "target" in names:
        return {role: [column for column, name in enumerate(names) if name == role] for role in _STEMS}
    stems = [_END_SUFFIX.sub("", name) for name in names]
    wanted = _STEMS
    for pairs in _END_PAIRS:
        if whole := {first: last for first, last in pairs.items() if first in stems and last in stems}:
            wanted = {"source": set(whole), "target": set(whole.values())}
            break
    return {role: [column for column, stem in enumerate(stems) if stem in wanted[role]] for role in wanted}
