"""Which files hold a graph's edge lists and node lists: as neo4j-admin names them, or as a folder has them."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

from semipath.control import Control
from semipath.errors import FileError
from semipath.formats.cells import matching
from semipath.formats.headers import ID_WORD, Heading, ListLayout, Rows, plain, synonyms
from semipath.formats.notices import notify, quoted
from semipath.formats.opening import Directory, File, marked_encoding, open_path
from semipath.formats.options import option
from semipath.formats.table import CellTable, as_text

_CELL_END = r"""(?=["({,;|\t]|\s*$)"""
_EDGE_TITLE = re.compile(rf"(?::START_ID|~from|~start_node_id){_CELL_END}", re.I)
_NODE_TITLE = re.compile(rf"(?::ID|~id){_CELL_END}")
_TEXT_SUFFIXES = (".csv", ".tsv", ".psv")
_TABLE_SUFFIXES = (*_TEXT_SUFFIXES, ".txt", ".parquet", ".json", ".jsonl", ".xlsx")
_LIST_WORDS = {"edges": ("edges", "relationships"), "nodes": ("nodes",)}
_PART_NUMBER = re.compile(r"(?:[-_ ]?(?:part[-_ ]?)?\d{1,6})(?:[-_]\d{1,6})*$", re.I)
_SPARK_PART = re.compile(r"part[-_]?\d")
_NO_DATA = re.compile(
    r"(?:^|/)(?:readme|licen[cs]e|_success)[^/]*$|\.(?:md|pdf|html?|png|jpe?g|svg|py|sh|crc)$", re.I
)
_HEADER_WORDS = {"header", "headers", "hdr", "head"}
_NAMED = re.compile(r"([^=/\\]+)=(.+)")
_HEAD = 1 << 16


@dataclass(frozen=True)
class ListFile:
    """A file or a Python table. `header` is a file with its header, and `given` its type or its labels.

    `id_spaces` are the labels whose ids it has, if its name says so.
    """

    opened: Any
    header: File | None = None
    given: str = ""
    id_spaces: tuple[str, ...] = ()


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
    """The edge lists and the node lists: by their headers if those declare it, else by their names.

    Each other file that may hold data is named in a warning.
    """
    members = sorted(folder.members, key=_natural_order)
    named = _named_as_lists(members)
    files = {member: folder.open(member, control) for member in named}
    if not named or any(map(_declared_kind, files.values())):
        tables = [member for member in members if _suffix(member) in _TEXT_SUFFIXES]
        files |= {member: folder.open(member, control) for member in tables if member not in files}
    declared = {member: kind for member, file in files.items() if (kind := _declared_kind(file))}
    headers = [member for member in declared if _is_one_line(files[member])]
    by_labels = {} if named or declared else _named_by_labels(members)
    found: dict[str, tuple[str, ListFile]] = {}
    for member in dict.fromkeys([*files, *by_labels]):
        file = files.get(member) or folder.open(member, control)
        if member in declared:
            found[member] = declared[member], ListFile(file)
        elif header := _header_for(member, headers):
            found[member] = declared[header], ListFile(file, files[header])
        elif member in named:
            found[member] = named[member], ListFile(file)
        elif member in by_labels:
            given, spaces = by_labels[member]
            found[member] = "edges" if len(spaces) == 2 else "nodes", ListFile(file, None, given, spaces)
    edges, nodes = (
        [file for kind, file in found.values() if kind == wanted] for wanted in ("edges", "nodes")
    )
    if not edges:
        raise FileError(
            f"{folder.name} holds {', '.join(members[:8]) or 'nothing'}: neither a GTFS feed, nor files named "
            "`edges`, nor files with neo4j-admin's headers, nor files named like Person and Person_knows_Person. "
            "Give the path of the file to read."
        )
    if declared and not named and (strays := [member for member in files if member not in found]):
        raise FileError(
            f"{folder.name}/{strays[0]} has no header with :ID or :START_ID, and no header file is named like it. "
            "Move it away, or name the files as header.csv,part1.csv,part2.csv."
        )
    if left := [member for member in members if member not in found and not _NO_DATA.search(member)]:
        more = f" and {len(left) - 8:,} more" if len(left) > 8 else ""
        notify(
            f"{folder.name}: left out {', '.join(left[:8])}{more}, which neither a name nor a header shows to be "
            "a part of the graph. If one is, name the lists yourself: a.csv,b.csv for the edges, and likewise with "
            f"{option('nodes')}."
        )
    return edges, nodes


def _named_as_lists(members: Sequence[str]) -> dict[str, str]:
    """Whether each holds "edges" or "nodes": `edges.csv`, `edges-2.csv`, `nodes_people.csv`, `edges/part-0.csv`.

    Beside a plain `edges.csv`, only numbered files count, since `edges-old.csv` may be a copy that would double it.
    """
    found = {}
    for kind, words in _LIST_WORDS.items():
        bare = [member for member in members if PurePosixPath(member).name.lower().partition(".")[0] in words]
        for member in members:
            name = _list_name(member)
            fits = name.lower() in words if bare else _first_list_word(name) in words
            if member in bare or (fits and _suffix(member) in _TABLE_SUFFIXES):
                found[member] = kind
        if len(bare) > 1:
            return {}
    return found if "edges" in found.values() and not _has_copies(found) else {}


def _has_copies(members: Collection[str]) -> bool:
    """Whether one list is there in two formats, or in two folders."""
    parts = {
        (_list_name(each), *re.findall(r"\d+", PurePosixPath(each).name.partition(".")[0]))
        for each in members
    }
    return len(parts) < len(members)


def _first_list_word(name: str) -> str | None:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)
    return next(
        (word.lower() for word in words if any(word.lower() in each for each in _LIST_WORDS.values())), None
    )


def _named_by_labels(members: Sequence[str]) -> dict[str, tuple[str, tuple[str, ...]]]:
    """One file for each label, and one for each type between two: `Person`, `Person_knows_Person`, `PersonOwnAccount`.

    Gives each its type or label, and the labels whose ids it has.
    """
    names = {member: _list_name(member) for member in members if _suffix(member) in _TABLE_SUFFIXES}
    shortest_first = sorted(set(names.values()), key=len)
    labels: list[str] = []
    types: dict[str, tuple[str, tuple[str, ...]]] = {}
    for name in shortest_first:
        fitting = (
            (match[1].strip("_- "), source, target)
            for source in reversed(labels)
            for target in reversed(labels)
            if (match := re.fullmatch(_between(source, target), name))
        )
        if (fit := next(fitting, None)) is None:
            labels.append(name)
        else:
            # In PersonSignInAccount, the capital only marks where the word starts.
            is_joined = name[len(fit[1])].isalpha() and not fit[0].isupper()
            types[name] = (fit[0][:1].lower() + fit[0][1:] if is_joined else fit[0]) or name, fit[1:]
    used: dict[str, tuple[str, tuple[str, ...]]] = {
        label: (label, (label,)) for _, ends in types.values() for label in ends
    }
    found = {member: (types | used)[name] for member, name in names.items() if name in types | used}
    return {} if _has_copies(found) else found


def _between(source: str, target: str) -> str:
    """A name that starts and ends with these words, in any case."""
    return rf"(?i:{re.escape(source)})(?![a-z])(.*?)(?:(?<![A-Za-z])|(?=[A-Z]))(?i:{re.escape(target)})"


def _list_name(member: str) -> str:
    """The file's name with no suffix and no part's number, or its folder's if that is all it has."""
    path = PurePosixPath(member)
    stem = path.name.partition(".")[0]
    return path.parent.name if _SPARK_PART.match(stem) else _PART_NUMBER.sub("", stem)


def _natural_order(member: str) -> str:
    """`edges.csv`, then `edges-2.csv`, then `edges-10.csv`."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), member).replace(".", "\0")


def _suffix(member: str) -> str:
    return File(member, b"").suffix


class FirstRow:
    """Finds the header of a list that its file's name explains, whatever its columns are called."""

    def find_heading(self, rows: Rows) -> Heading | None:
        return Heading(rows[0], 1) if rows and (len(rows[0]) > 1 or rows[0][0].isidentifier()) else None

    def guess_heading(self, rows: Rows) -> Heading | None:
        return None

    def no_heading(self, place: str, row: Sequence[str]) -> FileError:
        return FileError(f"{place} is no header. Start the file with its columns' names.")


def with_id_spaces(table: CellTable, labels: tuple[str, ...], layout: ListLayout) -> CellTable:
    """With neo4j-admin's titles over the ids of these labels: a node list's one, or an edge list's two."""
    header, columns = list(table.header), list(table.columns)
    names = list(map(plain, header))
    own = [
        [
            column
            for column, name in enumerate(names)
            if re.fullmatch(rf"{re.escape(plain(label))}\d?{ID_WORD}?", name)
        ]
        for label in labels
    ]
    if len(labels) == 2:
        ends = _end_columns(table, own if labels[0] != labels[1] else [[], []], layout)
        for column, role, label in zip(ends, ("START_ID", "END_ID"), labels, strict=True):
            header[column] = f":{role}({label})"
        return replace(table, header=header)
    keys = (
        [column for column in own[0] if names[column] != plain(labels[0])] or synonyms(names, "id") or own[0]
    )
    key = min([*keys[:1], *(column for column, name in enumerate(names) if name == "id")], default=None)
    if key is None:
        raise FileError(f"{table.name} has no column of ids. Call one `id` or `{labels[0]}Id`.")
    if names[key] != "id":
        # The key stays a property under its own name, so that Cypher finds the node by it.
        is_whole = not matching(as_text(columns[key]), "0|-?[1-9][0-9]{0,17}|[1-8][0-9]{18}").false_count
        header.append(f"{header[key]}:{'long' if is_whole else 'string'}")
        columns.append(columns[key])
    header[key] = f":ID({labels[0]})"
    return replace(table, header=header, columns=columns)


def _end_columns(table: CellTable, own: Sequence[list[int]], layout: ListLayout) -> tuple[int, int]:
    """`own` are the columns that are named after the source's label, and after the target's."""
    names = list(map(plain, table.header))
    if len(own[0]) == len(own[1]) == 1:
        return own[0][0], own[1][0]
    ids = [column for column, name in enumerate(names) if re.fullmatch(f".+{ID_WORD}", name)]
    pairs, usual = layout.end_pairs(table.header)
    if (pair := usual or next(iter(pairs), None)) and (set(pair) <= set(ids) or len(ids) < 2):
        return pair
    if len(ids) > 2 or len(names) < 2:
        raise FileError(
            f"{table.name} does not say which two columns are the ends. Call them fromId and toId."
        )
    first, second = ids if len(ids) == 2 else (0, 1)
    if own[0] or own[1]:
        return (second, first) if second in own[0] or first in own[1] else (first, second)
    if re.sub(r"\d", "", names[first]) != re.sub(r"\d", "", names[second]):
        notify(
            f"{table.name}: each relationship was read as going from {quoted(table.header[first])} to "
            f"{quoted(table.header[second])}. If that is wrong, call the ends fromId and toId."
        )
    return first, second


def _header_for(member: str, headers: Sequence[str]) -> str | None:
    """The header file that has the most of this file's name, and nothing else."""
    fitting = sorted(
        (len(words), header) for header in headers if _within(words := _words(header), _words(member))
    )
    if len(fitting) > 1 and fitting[-1][0] == fitting[-2][0]:
        return None
    return fitting[-1][1] if fitting else None


def _words(member: str) -> list[str]:
    name = member.lower().rpartition(_suffix(member) or "\0")[0] or member.lower()
    return [word for word in re.findall(r"[^\W\d_]+|\d+", name) if word not in _HEADER_WORDS]


def _within(words: Sequence[str], others: Sequence[str]) -> bool:
    remaining = iter(others)
    return all(word in remaining for word in words)


def _first_lines(file: File) -> list[str]:
    head = file.content[:_HEAD].decode(marked_encoding(file.content) or "utf-8", "replace")
    return head.strip().splitlines()


def _declared_kind(file: File) -> str | None:
    first = "".join(_first_lines(file)[:1])
    return "edges" if _EDGE_TITLE.search(first) else "nodes" if _NODE_TITLE.search(first) else None


def _is_one_line(file: File) -> bool:
    return len(_first_lines(file)) == 1 and len(file.content) <= _HEAD
