import pyoxigraph
import pytest

from tests.formats.reading import edges, nodes, read, refusal, write

AGE = '"42"^^<http://www.w3.org/2001/XMLSchema#integer>'
TRIPLES = f"""<http://x/a> <http://x/knows> _:b .
<http://x/a> <http://x/knows> _:b . # stated twice

_:b <http://x/name> "Zo\\u00EB"@fr .
_:b <http://x/age> {AGE} .
"""


def test_each_triple_is_a_relationship(tmp_path):
    snapshot = read(write(tmp_path, TRIPLES))
    assert [edge[:3] for edge in edges(snapshot)] == [
        ("http://x/a", "_:b", "http://x/knows"),
        ("_:b", '"Zoë"@fr', "http://x/name"),
        ("_:b", AGE, "http://x/age"),
    ]
    assert nodes(snapshot) == {
        "http://x/a": {":": ["Resource"]},
        "_:b": {":": ["Resource"]},
        '"Zoë"@fr': {"value": "Zoë", ":": ["Literal"]},
        AGE: {"value": 42, ":": ["Literal"]},
    }


def test_an_error_gives_the_place(tmp_path):
    assert "line 6, column 27" in refusal(write(tmp_path, TRIPLES + "<http://x/a> <http://x/p> oops .\n"))


@pytest.mark.parametrize("syntax", ["N_QUADS", "TURTLE", "TRIG", "N3", "RDF_XML", "JSON_LD"])
def test_each_syntax_gives_the_same_graph(tmp_path, syntax):
    triples = pyoxigraph.parse(TRIPLES, pyoxigraph.RdfFormat.N_TRIPLES)
    saved = pyoxigraph.serialize(
        triples, format=getattr(pyoxigraph.RdfFormat, syntax), prefixes={"x": "http://x/"}
    )
    found, expected = read(write(tmp_path, saved, "download")), read(write(tmp_path, TRIPLES))
    assert (edges(found), nodes(found)) == (edges(expected), nodes(expected))


def test_turtle_that_starts_like_ntriples_and_named_graphs(tmp_path):
    assert len(edges(read(write(tmp_path, "<x:a> <x:p> <x:b> .\n<x:a> <x:p> <x:c>, 5 .\n")))) == 3
    quads = "<x:a> <x:p> <x:b> <x:g> .\n<x:a> <x:p> <x:b> <x:h> .\n"
    assert len(edges(read(write(tmp_path, quads), notices=["2 graphs"]))) == 1


def test_what_n3_only_quotes_is_no_relationship(tmp_path):
    path = write(tmp_path, "@prefix : <x:> .\n:al :doubts { :a :owns :b } .\n", "g.n3")
    assert [edge[2] for edge in edges(read(path))] == ["x:doubts"]


def test_a_node_with_no_name_has_the_same_key_each_time(tmp_path):
    path = write(tmp_path, "@prefix : <x:> .\n:a :has [ :size 1 ], [ :size 1 ] .\n")
    assert edges(read(path)) == edges(read(path)) and len(nodes(read(path))) == 4


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        *[(kind, "0", 0) for kind in ("nonPositiveInteger", "nonNegativeInteger", "long", "byte", "unsignedLong")],
        *[(f"unsigned{kind}", "+7", 7) for kind in ("Int", "Short", "Byte")],
        ("negativeInteger", "-7", -7), ("decimal", ".5", 0.5), ("float", "1E2", 100), ("double", "-INF", -float("inf")),
    ],
)  # fmt: skip
def test_every_numeric_type(tmp_path, kind, text, value):
    literal = f'"{text}"^^<http://www.w3.org/2001/XMLSchema#{kind}>'
    assert nodes(read(write(tmp_path, f"<x:a> <x:p> {literal} .\n")))[literal]["value"] == value


def test_entities_within_entities_are_refused(tmp_path):
    content = '<!DOCTYPE rdf:RDF [<!ENTITY a "x"><!ENTITY b "&a;&a;">]><rdf:RDF/>'
    assert "defines an XML entity by another" in refusal(write(tmp_path, content))
