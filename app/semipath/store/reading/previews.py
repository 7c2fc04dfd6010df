"""Reads what the explorer shows of a large graph: a sample for its schema, the nodes of a search, and a drawing."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from semipath.graph.names import PLAIN_LETTERS
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Preview
from semipath.store.reading.extract import Extract
from semipath.store.reading.fetching import Fetcher, NodeLookup, Selection

MOST_SHOWN_WHOLE = 200_000
"""With more nodes and relationships than this, a page gets only what it shows."""

_MOST_NAMES = 60
_NODES_A_LABEL, _EDGES_A_TYPE = 20, 500
_MOST_FOUND = 600
_MOST_WORDS = 8
_MOST_RINGS = 100
_EVERYTHING = 2**62
_WORD = re.compile(r"[^\W_]+")
_PLAIN_PIECE = re.compile("|".join([*PLAIN_LETTERS.values(), "."]))
_CAPTIONED = """
MATCH (n) WITH n, reduce(text = '', name IN $captions | text + coalesce(toStringOrNull(n[name]), '') + ' ') AS text
WITH n, normalize(toLower(text), NFKD) AS text WHERE all(word IN $words WHERE text =~ word)
WITH n, text LIMIT $ranked
RETURN n, -1 AS lookup ORDER BY size(text) LIMIT $found
"""


def read_preview(fetcher: Fetcher, wanted: Preview) -> Snapshot:
    lookups = fetcher.lookups_for(wanted.nodes)[:_MOST_NAMES]
    limits = [_MOST_FOUND] * len(lookups)
    selection = fetcher.edges_by_id(fetcher.numbers(wanted.relationships, True))
    if wanted.overview:
        labels = sorted(fetcher.census.labels, key=lambda label: -fetcher.census.labels[label])[:_MOST_NAMES]
        lookups += [NodeLookup(label) for label in (None, *labels)]
        limits += [_NODES_A_LABEL] * (1 + len(labels))
        selection |= _first_of_each_type(fetcher)
    if wanted.text is not None and wanted.captions:
        selection |= _captioned(wanted.text, wanted.captions)
    extracts = [_fetched(fetcher, selection | fetcher.nodes_of(lookups, limits))]
    if wanted.neighbours:
        if not len(extracts[0].nodes.ids):
            extracts = [_fetched(fetcher, _first_of_each_type(fetcher, 1))]
        extracts += _rings(fetcher, extracts[0], wanted.neighbours)
    snapshot = Extract.union(extracts).snapshot(fetcher.key)
    return replace(snapshot, label_keys=fetcher.label_keys, is_part=True)


def _fetched(fetcher: Fetcher, selection: Selection) -> Extract:
    fetched = fetcher.fetch(selection, _EVERYTHING)
    assert fetched is not None
    return fetched.extract


def _first_of_each_type(fetcher: Fetcher, count: int = _EDGES_A_TYPE) -> Selection:
    translator, counts = fetcher.translator("type"), fetcher.census.types
    names = sorted(fetcher.type_names, key=lambda name: -counts.get(name, 0))[:_MOST_NAMES]
    branches = [f"MATCH ()-{translator.relationship([name])}->() RETURN r LIMIT {count}" for name in names]
    return Selection(branches, parameters=translator.parameters)


def _captioned(text: str, captions: Sequence[str]) -> Selection:
    """Of the first nodes whose captions hold the text's words, without case and accents, those with the shortest."""
    letters = unicodedata.normalize("NFKD", text.lower())
    words = _WORD.findall("".join(letter for letter in letters if not unicodedata.combining(letter)))
    patterns = [f"(?s).*{_spellings(word)}.*" for word in words[:_MOST_WORDS]]
    parameters = {"captions": captions, "words": patterns, "ranked": 20 * _MOST_FOUND, "found": _MOST_FOUND}
    return Selection(nodes=[_CAPTIONED], parameters=parameters)


def _spellings(word: str) -> str:
    """A regular expression for the word with any accents, and with letters such as ø and ß for their plain ones."""
    pieces = []
    for plain in _PLAIN_PIECE.findall(word.translate(str.maketrans(PLAIN_LETTERS))):
        own = [letter for letter, typed in PLAIN_LETTERS.items() if typed == plain]
        accented = "".join(_spellings(letter) for letter in plain) if len(plain) > 1 else plain
        pieces.append(rf"(?:{'|'.join([accented, *own])})\p{{M}}*")
    return "".join(pieces)


def _rings(fetcher: Fetcher, seeds: Extract, most: int) -> list[Extract]:
    """What lies one step further each, in either direction, until there are about `most` nodes."""
    translator, rings = fetcher.translator("type"), list[Extract]()
    relationship = translator.relationship(fetcher.type_names)
    query = f"MATCH (n) WHERE id(n) IN $ring WITH n SKIP 0 MATCH (n)-{relationship}-() RETURN r LIMIT $room"
    seen = ring = seeds.nodes.ids
    while len(ring) and len(seen) < most and len(rings) < _MOST_RINGS:
        parameters = translator.parameters | {"ring": ring.tolist(), "room": 4 * most}
        rings.append(_fetched(fetcher, Selection([query], parameters=parameters)))
        ring = np.setdiff1d(rings[-1].nodes.ids, seen)
        seen = np.concatenate([seen, ring])
    return rings
