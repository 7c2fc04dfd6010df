"""Which format a file has: by its content, and by its name where the content leaves it open."""

import re

from semipath.errors import FileError
from semipath.formats.decoding import marked_encoding
from semipath.formats.dimacs import PROBLEM_LINE
from semipath.formats.opening import File

_HEAD = 1 << 16
_MAGIC = {b"PAR1": "parquet", b"PK\x03\x04": "excel", b"\xd0\xcf\x11\xe0": "excel"}
_XML_ROOT = re.compile(r"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<(?:!DOCTYPE\s+)?(?:\w+:)?(\w+)[\s>\[/]", re.S)
_GML = re.compile(r'(?:\s++|#[^\n]*+|(?!graph\b)\w++[ \t]++(?:"[^"]*+"|[-+\d.]++))*+graph\s*\[')
_TRIPLE = re.compile(r"(?:\s++|#[^\n]*+)*+(?:<[^<>\s]*>|_:\S+)[ \t]*<[^<>\s]*>.*\.[ \t]*(?:#.*)?$", re.M)
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:')
_SUFFIXES = {
    ".gr": "dimacs",
    ".tw": "dimacs",
    ".gml": "gml",
    ".graphml": "graphml",
    ".nt": "ntriples",
    ".osm": "osm",
    ".pbf": "osm",
    ".parquet": "parquet",
}


def is_pbf(content: bytes) -> bool:
    return content[6:15] == b"OSMHeader"


def detect_format(file: File) -> str:
    for magic, name in _MAGIC.items():
        if file.content.startswith(magic) and (name != "parquet" or not file.content[4:5].isalnum()):
            return name
    if is_pbf(file.content):
        return "osm"
    head = file.content[:_HEAD].decode(marked_encoding(file.content) or "utf-8", "replace")
    head = head.lstrip("\ufeff").replace("\r", "\n")
    if _TRIPLE.match(head):
        return "ntriples"
    if (root := _XML_ROOT.match(head)) and root[1] in ("graphml", "osm"):
        return root[1]
    if head.lstrip().startswith("<?xml") or (root and root[1].lower() == "html") or _JSON.match(head):
        kind = "JSON" if _JSON.match(head) else f"a <{root[1]}> document" if root else "XML"
        raise FileError(f"{file.name} is {kind}, which is not read. Export the graph as CSV or GraphML.")
    if head.startswith("version https://git-lfs"):
        raise FileError(f"{file.name} is a Git LFS pointer, not the data. Fetch that with `git lfs pull`.")
    if PROBLEM_LINE.match(head.encode()):
        return "dimacs"
    if _GML.match(head):
        return "gml"
    return _SUFFIXES.get(file.suffix, "csv")
