"""Which files hold a graph's edge lists and node lists: as neo4j-admin names them, or as a folder has them."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from semipath.control import Control
from semipath.errors import FileError
from semipath.formats.notices import notify
from semipath.formats.opening import Directory, File, marked_encoding, open_path

_CELL_END = r"""(?=["({,;|\t]|\s*$)"""
_EDGE_TITLE = re.compile(rf"(?::START_ID|~from|~start_node_id){_CELL_END}", re.I)
_NODE_TITLE = re.compile(rf"(?::ID|~id){_CELL_END}")
_TABLE_SUFFIXES = (".csv", ".tsv", ".psv")
_LIST_STEMS = {"edges": "edges", "relationships": "edges", "nodes": "nodes"}
_HEADER_WORDS = {"header", "headers", "hdr", "head"}
_NAMED = re.compile(r"([^=/\\]+)=(.+)")
_HEAD = 1 << 16


@dataclass(frozen=True)
class ListFile:
    """A file or a Python table. `header` is a file with its header, and `given` its type or its labels."""

    opened: Any
    header: File | None = None
    given: str = ""


def open_all(source: Any, control: Control) -> list[ListFile]:
    """`source` is a table, a path, `Label=header.csv,part1.csv,part2.csv`, or a list of paths and such texts."""
    if isinstance(source, str | os.PathLike):
        source = [source]
    if not (isinstance(source, list | tuple) and all(isinstance(each, str | os.PathLike) for each in source)):
        return [] if source is None else [ListFile(source)]
    found: list[ListFile] = []
    header = None
    for group in source:
        given = ""
        header = header if header and _is_one_line(header) else None
        for named, path in _items(os.fspath(group)):
            opened, given = open_path(path, control), named or given
            # As for neo4j-admin, the files after one with its header are more rows.
            if header and not named and isinstance(opened, File) and not _declared_kind(opened):
                found.append(ListFile(opened, header, given or found[-1].given))
            else:
                header = opened if isinstance(opened, File) and _declared_kind(opened) else None
                found.append(ListFile(opened, None, given))
    return found


def _items(text: str) -> list[tuple[str, str]]:
    """Each path, with the name before it. A path that exists is never taken apart."""
    if _exists(text):
        return [("", text)]
    items = [
        (named[1], named[2]) if not _exists(item) and (named := _NAMED.fullmatch(item)) else ("", item)
        for item in text.split(",")
    ]
    return items if any(path and _exists(path) for _, path in items) else [("", text)]


def _exists(path: str) -> bool:
    return os.path.exists(os.path.expanduser(path))


def lists_in(folder: Directory, control: Control) -> tuple[list[ListFile], list[ListFile]]:
    """The edge lists and the node lists: by their headers if those declare it, else by their names."""
    named = {member: kind for member in folder.members if (kind := _LIST_STEMS.get(_stem(member)))}
    files = {member: folder.open(member, control) for member in sorted(named)}
    by_name = list(named.values()).count("edges") == 1 and list(named.values()).count("nodes") < 2
    if not by_name or any(map(_declared_kind, files.values())):
        tables = [member for member in folder.members if File(member, b"").suffix in _TABLE_SUFFIXES]
        files |= {member: folder.open(member, control) for member in sorted(tables) if member not in files}
    declared = {member: kind for member, file in files.items() if (kind := _declared_kind(file))}
    headers = [member for member in declared if _is_one_line(files[member])]
    lists: dict[str, list[ListFile]] = {"edges": [], "nodes": []}
    strays = []
    for member, file in files.items():
        if member in declared:
            lists[declared[member]].append(ListFile(file))
        elif header := _header_for(member, headers):
            lists[declared[header]].append(ListFile(file, files[header]))
        elif by_name and member in named:
            lists[named[member]].append(ListFile(file))
        else:
            strays.append(member)
    if not lists["edges"]:
        raise FileError(
            f"{folder.name} holds {', '.join(sorted(folder.members)[:8]) or 'nothing'}: neither a GTFS feed, nor "
            "one file named `edges`, nor files with neo4j-admin's headers. Give the path of the file to read."
        )
    if strays:
        cause = f"{folder.name}/{strays[0]} has no header with :ID or :START_ID, and no header file is named like it"
        if not by_name:
            raise FileError(f"{cause}. Move it away, or name the files as header.csv,part1.csv,part2.csv.")
        notify(f"{cause}, so it was left out.")
    return lists["edges"], lists["nodes"]


def _header_for(member: str, headers: Sequence[str]) -> str | None:
    """The header file that has the most of this file's name, and nothing else."""
    fitting = sorted(
        (len(words), header) for header in headers if _within(words := _words(header), _words(member))
    )
    if len(fitting) > 1 and fitting[-1][0] == fitting[-2][0]:
        return None
    return fitting[-1][1] if fitting else None


def _words(member: str) -> list[str]:
    name = member.lower().rpartition(File(member, b"").suffix or "\0")[0] or member.lower()
    return [word for word in re.findall(r"[^\W\d_]+|\d+", name) if word not in _HEADER_WORDS]


def _within(words: Sequence[str], others: Sequence[str]) -> bool:
    remaining = iter(others)
    return all(word in remaining for word in words)


def _stem(member: str) -> str:
    return PurePosixPath(member).name.lower().partition(".")[0]


def _first_lines(file: File) -> list[str]:
    head = file.content[:_HEAD].decode(marked_encoding(file.content) or "utf-8", "replace")
    return head.strip().splitlines()


def _declared_kind(file: File) -> str | None:
    first = "".join(_first_lines(file)[:1])
    return "edges" if _EDGE_TITLE.search(first) else "nodes" if _NODE_TITLE.search(first) else None


def _is_one_line(file: File) -> bool:
    return len(_first_lines(file)) == 1 and len(file.content) <= _HEAD
