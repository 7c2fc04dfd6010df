"""Edge lists that say what they are in comments, in counts or in their file's name: KONECT, SNAP and their kin."""

import re
from dataclasses import replace

from semipath.formats.delimited import read_delimited
from semipath.formats.headers import Layout
from semipath.formats.notices import notify, notify_undirected, quoted
from semipath.formats.opening import File
from semipath.formats.sheets import notify_of_guess
from semipath.formats.table import Table

COMMENTS = rb"(?:[ \t]*(?:[#%][^\n]*)?\n)*+"
_KONECT = re.compile(
    rb"\s*%[ \t]*(sym|asym|bip)[ \t]+(\w+)[ \t]*\n(?:%[ \t]*(\d{1,18})[ \t]+\d+[ \t]+\d+[ \t]*\n)?"
)
_KONECT_NAMES = ("source", "target", "weight", "time")
_FIRST_ROW = re.compile(rb"(%s)([^\n]*)" % COMMENTS)
_SAYS_UNDIRECTED = re.compile(rb"^#[ \t]*Undirected graph", re.M | re.I)
_LONE_COUNTS = re.compile(rb"%s((?:[ \t]*\d+[ \t]*\n){1,2})(?=\s*[^\s,;|]+[ \t,;|]+[^\s,;|])" % COMMENTS)
_SIZES = re.compile(rb"%s([ \t]*(\d{1,18})(?:[ \t,;]+(\d{1,18}))?[ \t,;]+(\d{1,18})[ \t]*\n)" % COMMENTS)
_DATA_LINE = re.compile(rb"^[ \t]*[^\s#%]", re.M)
_NUMBERED_ENDS = re.compile(rb"^[ \t]*(\d{1,18})[ \t,;]+(\d{1,18})\b", re.M)
_WEIGHTED = re.compile(rb"[^\s,;]+[ \t][^\s,;]+[ \t]-?\d[\d.]*(?:e[-+]?\d+)?")
_WEIGHTED_SUFFIXES = (".edgelist", ".ncol")
_BEYOND_CHANCE = 10
_SAMPLE_BYTES = 1 << 16


def read_edge_text(file: File, layout: Layout) -> tuple[Table, Layout]:
    """`file` is UTF-8 with plain line ends. The layout comes back with the names that the file implies."""
    if konect := _KONECT.match(file.content):
        return _read_konect(file, layout, konect)
    file = _without_counts(file)
    comments, first_row = first_lines(file)
    unnamed = layout.naming is None and not comments.strip()
    if unnamed and file.suffix in _WEIGHTED_SUFFIXES and _WEIGHTED.fullmatch(first_row):
        layout = replace(layout, naming=["source", "target", "weight"])
        notify_of_guess(file.name, ["source", "target", "weight"])
    table = read_delimited(file, layout)
    if _SAYS_UNDIRECTED.search(comments):
        notify_undirected(file.name)
    return table, layout


def first_lines(file: File) -> tuple[bytes, bytes]:
    """The comments at the top, and the line after them."""
    found = _FIRST_ROW.match(file.content)
    assert found
    return found[1], found[2].strip()


def spaced(file: File) -> File:
    """With spaces for tabs, which these formats mix."""
    return File(file.name, file.content.replace(b"\t", b" ").replace(b" \n", b"\n"))


def _read_konect(file: File, layout: Layout, banner: re.Match[bytes]) -> tuple[Table, Layout]:
    file = spaced(file)
    names = layout.naming if isinstance(layout.naming, list) else _konect_names(file, layout)
    if banner[1] == b"bip":
        # Each side numbers its nodes from 1.
        sides = {"source": ":START_ID(left)", "target": ":END_ID(right)"}
        names = [sides.get(name, name) for name in names]
    table = read_delimited(_under_header(file, names), replace(layout, naming=names), first_line=0)
    if banner[1] == b"sym":
        notify_undirected(file.name)
    if banner[2] == b"dynamic":
        notify(
            f"{file.name} is a log in which the weight -1 removes an edge. Each line became a relationship."
        )
    if banner[3] and int(banner[3]) > len(table):
        notify(
            f"{file.name} announces {int(banner[3]):,} edges and holds {len(table):,}. It may be cut short."
        )
    return table, replace(layout, naming=names)


def _konect_names(file: File, layout: Layout) -> list[str]:
    """Rows may leave out the weight and the time, so the widest counts."""
    width = next(
        (width for width in (4, 3) if re.search(rb"(?m)^ *\d+(?: +[^ \n]+){%d}" % (width - 1), file.content)),
        2,
    )
    renamed = {old: new for new, old in layout.naming.items()} if isinstance(layout.naming, dict) else {}
    return [renamed.get(name, name) for name in _KONECT_NAMES[:width]]


def _under_header(file: File, names: list[str]) -> File:
    comments, _ = first_lines(file)
    header = " ".join(f'"{name}"' for name in names).encode()
    return File(file.name, header + b"\n" * (1 + comments.count(b"\n")) + file.content[len(comments) :])


def _without_counts(file: File) -> File:
    """Many programs write how many nodes and edges follow. Those lines are left blank."""
    found = _LONE_COUNTS.match(file.content) or _sizes(file)
    if found is None:
        return file
    line = file.content.count(b"\n", 0, found.start(1)) + 1
    notify(f"{file.name}, line {line}: {quoted(' '.join(found[1].decode().split()))} was skipped as a count.")
    blank = b"\n" * found[1].count(b"\n")
    return File(file.name, file.content[: found.start(1)] + blank + file.content[found.end(1) :])


def _sizes(file: File) -> re.Match[bytes] | None:
    """A first line `NODES EDGES` or `ROWS COLUMNS ENTRIES` that the rest of the file bears out."""
    found = _SIZES.match(file.content)
    if found is None or not 0 < int(found[4]) <= file.content.count(b"\n") <= 2 * int(found[4]) + 100:
        return None
    rest = file.content[found.end() :]
    ends = _NUMBERED_ENDS.findall(rest[:_SAMPLE_BYTES])
    beyond = any(int(tail) > int(found[2]) or int(head) > int(found[3] or found[2]) for tail, head in ends)
    if beyond or _DATA_LINE.subn(b"", rest)[1] != int(found[4]):
        return None
    widths = {len(re.findall(rb"[^\s,;]+", line)) for line in (found[1], rest.strip().partition(b"\n")[0])}
    if len(widths) > 1 or found[2] == found[3] or int(found[4]) >= _BEYOND_CHANCE:
        return found
    notify(
        f"{file.name}: the first row, {quoted(found[1].decode().strip())}, was read as an edge. "
        "If it counts the nodes and the edges, remove it."
    )
    return None
