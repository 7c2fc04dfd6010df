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
