"""Which format a file has: by its content, and by its name where the content leaves it open."""

import re

from semipath.errors import FileError
from semipath.formats.dimacs import PROBLEM_LINE
from semipath.formats.line_lists import EDGE_WITH_DATA
from semipath.formats.opening import File, marked_encoding

_HEAD = 1 << 16
_MAGIC = {b"PAR1": "parquet", b"PK\x03\x04": "excel", b"\xd0\xcf\x11\xe0": "excel"}
_XML_ROOT = re.compile(r"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<(?:!DOCTYPE\s+)?(?:\w+:)?(\w+)[\s>\[/]", re.S)
_GML = re.compile(r'(?:\s++|#[^\n]*+|(?!graph\b)\w++[ \t]++(?:"[^"]*+"|[-+\d.]++))*+graph\s*\[')
_TRIPLE = re.compile(r"(?:\s++|#[^\n]*+)*+(?:<[^<>\s]*>|_:\S+)[ \t]*<[^<>\s]*>.*\.[ \t]*(?:#.*)?$", re.M)
_TURTLE = re.compile(r"(?:\s++|#[^\n]*+)*+@?(?:prefix\s+[\w.-]*:|base)\s*<", re.I)
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:')
_JSON_START = re.compile(r'\{"|\A\s*\[')
_JSON_LD = re.compile(r'\s*(?:\[\s*)?\{(?:\s*"@(?:id|graph|type)"|[^\[{]*"@context")\s*:')
_MATRIX_MARKET = re.compile(r"\ufeff?\s*%%?MatrixMarket\b", re.I)
_FIRST_ROW = re.compile(r"(?:\s++|#[^\n]*+)*+([^\n]*)")
_RDF_SUFFIXES = {
    ".nt": "ntriples", ".nq": "nquads", ".ttl": "turtle", ".trig": "trig", ".n3": "n3", ".jsonld": "jsonld",
}  # fmt: skip
_SUFFIXES = {
    ".gr": "dimacs", ".tw": "dimacs", ".gml": "gml", ".graphml": "graphml", ".osm": "osm", ".pbf": "osm",
    ".parquet": "parquet", ".sif": "sif", **_RDF_SUFFIXES,
}  # fmt: skip
_XML_ROOTS = {"graphml": "graphml", "osm": "osm", "RDF": "rdfxml"}


def _by_networkx(call: str) -> str:
    return f"NetworkX reads it: `semipath.read_graph(networkx.{call})`"


def _by_pandas(frame: str, columns: str = "") -> str:
    naming = f', columns="{columns}"' if columns else ""
    return f"With pandas: `semipath.read_graph(pandas.{frame}{naming})`"


_AS_LIST = "Write one edge on each line, under the header source,target"
_JSON_FILE = 'json.load(open(FILE, "rb"))'


# What is not read, by how it starts or by its suffix: its name, and the way to a graph.
_OTHERS_BY_START = {
    r"(?:\s++|%[^\n]*+)*+\*(?:vertices|network)\b": ("Pajek", _by_networkx("read_pajek(FILE)")),
    r"(?:\s++|(?://|#)[^\n]*+|/\*.*?\*/)*+(?:strict\s+)?(?:di)?graph\b[^\n,;{\[]*\s*\{": (
        "Graphviz's DOT",
        _by_networkx("nx_pydot.read_dot(FILE)"),
    ),
    r"\s*dl[\s,]+nr?\s*=": ("UCINET's DL", _AS_LIST),
    r"\s*nodedef>": ("GDF", "Save the lines from `edgedef>` on as CSV, with a first line like source,target"),
    r"\s*(?::begin\b|(?:begin\s+)?(?:create\s*(?:\(|(?:\w+ )?(?:constraint|index)\b)|unwind\s*\[))": (
        "Cypher",
        "Run it with cypher-shell, or export with `apoc.export.json.all`",
    ),
    r"#[^\n]*\n# GMT \w{3} \w{3} ": ("an adjacency list", _by_networkx("read_adjlist(FILE)")),
}
_OTHERS_BY_MAGIC = {
    b"SQLite format 3\0": (
        "an SQLite database",
        _by_pandas('read_sql("SELECT * FROM edges", sqlite3.connect(FILE))'),
    ),
    b"ARROW1\0": (
        "an Arrow file",
        "Arrow reads it: `semipath.read_graph(pyarrow.ipc.open_file(FILE).read_all())`",
    ),
    b"\x93NUMPY": (
        "a NumPy array",
        _by_networkx("from_numpy_array(numpy.load(FILE), create_using=networkx.DiGraph)"),
    ),
    **dict.fromkeys(
        (b"\x80\x04\x95", b"\x80\x05\x95"),
        ("a pickle", "If you trust it: `semipath.read_graph(pickle.load(open(FILE, 'rb')))`"),
    ),
}
# JSON is known by a key, which may stand anywhere in the file.
_OTHER_JSON = {
    rb'"bomFormat"\s*:\s*"CycloneDX"': (
        "a CycloneDX bill of materials",
        _by_pandas(
            f'DataFrame({_JSON_FILE}["dependencies"])[["ref", "dependsOn"]].explode("dependsOn").dropna()',
            "source=ref,target=dependsOn",
        ),
    ),
    rb'"spdxVersion"\s*:\s*"SPDX-2': (
        "an SPDX 2 document",
        _by_pandas(
            f'DataFrame({_JSON_FILE}["relationships"])', "source=spdxElementId,target=relatedSpdxElement"
        ),
    ),
    rb'"@context"\s*:\s*\[?\s*"[^"]*spdx[^"]*"': (
        "an SPDX 3 document",
        _by_pandas(
            f'DataFrame({_JSON_FILE}["@graph"])[["from", "to", "relationshipType"]].explode("to").dropna()'
        ),
    ),
    rb'"type"\s*:\s*"FeatureCollection"': (
        "GeoJSON",
        "If its features name their two ends: "
        f'`semipath.read_graph(pandas.DataFrame([each["properties"] for each in {_JSON_FILE}["features"]]))`',
    ),
    rb'"adjacency"\s*:\s*\[\s*\[': (
        "NetworkX's adjacency JSON",
        _by_networkx(f"adjacency_graph({_JSON_FILE})"),
    ),
}
_OTHERS_BY_SUFFIX = {
    ".adjlist": ("an adjacency list", _by_networkx("read_adjlist(FILE)")),
    ".metis": ("METIS", _AS_LIST),
    **dict.fromkeys(
        (".yaml", ".yml"),
        ("YAML", "Convert it to JSON: `json.dump(yaml.safe_load(open(FILE)), open(NEW, 'w'))`"),
    ),
    ".dump": ("a Neo4j dump", "Restore it with `neo4j-admin database load`, and connect to that database"),
}


def is_pbf(content: bytes) -> bool:
    return content[6:15] == b"OSMHeader"


def is_matrix_market(file: File) -> bool:
    return bool(_MATRIX_MARKET.match(file.content[:100].decode(errors="replace")))


def detect_format(file: File) -> str:
    for magic, name in _MAGIC.items():
        if file.content.startswith(magic) and (name != "parquet" or not file.content[4:5].isalnum()):
            return name
    for magic, other in _OTHERS_BY_MAGIC.items():
        if file.content.startswith(magic):
            raise _not_read(file, other)
    if is_pbf(file.content):
        return "osm"
    head = file.content[:_HEAD].decode(marked_encoding(file.content) or "utf-8", "replace")
    head = head.lstrip("\ufeff").replace("\r", "\n")
    if _TRIPLE.match(head) or _TURTLE.match(head):
        return _RDF_SUFFIXES.get(file.suffix, "turtle" if _TURTLE.match(head) else "ntriples")
    if (root := _XML_ROOT.match(head)) and root[1] in _XML_ROOTS:
        return _XML_ROOTS[root[1]]
    if _JSON.match(head) or (file.suffix in (".json", ".jsonl", ".ndjson") and _JSON_START.search(head)):
        return _json_format(file, head)
    _refuse_others(file, head, root[1] if root else "")
    if _MATRIX_MARKET.match(head):
        return "mtx"
    if PROBLEM_LINE.match(head.encode()):
        return "dimacs"
    if _GML.match(head):
        return "gml"
    if (first := _FIRST_ROW.match(head)) and EDGE_WITH_DATA.fullmatch(first[1].strip()):
        return "edgelist"
    return _SUFFIXES.get(file.suffix, "csv")


def _json_format(file: File, head: str) -> str:
    if '"osm3s"' in head[:1000]:
        raise FileError(
            f"{file.name} is JSON from Overpass, which is not read. Ask Overpass for `[out:xml]`."
        )
    for key, other in _OTHER_JSON.items():
        # An export from Neo4j may have such a key among its properties.
        if re.search(key, file.content) and not re.search(
            rb'"(?:labels|identity|links)"\s*:', file.content[:_HEAD]
        ):
            raise _not_read(file, other)
    return "jsonld" if _JSON_LD.match(head) or file.suffix == ".jsonld" else "json"


def _refuse_others(file: File, head: str, root: str) -> None:
    if root == "gexf":
        raise FileError(
            f"{file.name} is a <gexf> document, and GEXF is not read. {_by_networkx('read_gexf(FILE)')}."
        )
    if (root == "bom" and "cyclonedx" in head) or head.lstrip().startswith("SPDXVersion:"):
        name = "CycloneDX in XML" if root else "SPDX in tags and values"
        raise _not_read(
            file, (name, "Have its maker write JSON: the error for that file has the line that reads it")
        )
    if head.lstrip().startswith("<?xml") or root.lower() == "html":
        kind = f"a <{root}> document" if root else "XML"
        raise FileError(f"{file.name} is {kind}, which is not read. Export the graph as CSV or GraphML.")
    if head.startswith("version https://git-lfs"):
        raise FileError(f"{file.name} is a Git LFS pointer, not the data. Fetch that with `git lfs pull`.")
    others = (other for start, other in _OTHERS_BY_START.items() if re.match(start, head, re.I | re.S))
    if other := next(others, _OTHERS_BY_SUFFIX.get(file.suffix)):
        raise _not_read(file, other)


def _not_read(file: File, other: tuple[str, str]) -> FileError:
    name, way_out = other
    return FileError(f"{file.name} is {name}, which is not read. {way_out}.")
