"""N-Triples, by Oxigraph. Each triple is a relationship whose type is the predicate's IRI."""

from contextlib import suppress
from typing import Any

import pyarrow as pa

from semipath.errors import FileError
from semipath.formats.assembly import Edges, Nodes, assemble
from semipath.formats.cells import CONVERTERS
from semipath.formats.notices import import_extra
from semipath.formats.opening import File
from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot
from semipath.limits import Limits

_SCHEMA = "http://www.w3.org/2001/XMLSchema#"
_CONVERTERS = {
    _SCHEMA + kind: convert
    for kind, convert in {
        **CONVERTERS,
        "decimal": float,
        "nonNegativeInteger": int,
        "positiveInteger": int,
    }.items()
}


def read_ntriples(file: File, limits: Limits) -> Snapshot:
    """A literal is a node too, so that a pattern ends where a SPARQL path does."""
    rdf = import_extra("pyoxigraph", "rdf", f"Reading the triples of {file.name}")
    literals: dict[str, Any] = {}

    def key(term: Any) -> str:
        if isinstance(term, rdf.Literal):
            literals[str(term)] = _value(term)
        return str(term.value if isinstance(term, rdf.NamedNode) else term)

    try:
        parsed = rdf.parse(file.content, rdf.RdfFormat.N_TRIPLES, lenient=True)
        # An RDF graph is a set: a triple stated twice is one.
        triples = dict.fromkeys(
            (key(each.subject), each.predicate.value, key(each.object)) for each in parsed
        )
    except SyntaxError as error:
        place = f"{file.name}, line {error.lineno}, column {error.offset}"
        raise FileError(f"{place}: this is not N-Triples ({error.msg}). Correct the line.") from None
    sources, types, targets = (
        pa.array([triple[part] for triple in triples], pa.string()) for part in range(3)
    )
    keys = pa.concat_arrays([sources, targets]).unique()
    values = [literals.get(text) for text in keys.to_pylist()]
    labels = Column.from_values(["Resource" if value is None else "Literal" for value in values])
    nodes = Nodes(file.name, keys, {"value": Column.from_values(values)} if literals else {}, labels)
    return assemble(Edges(file.name, sources, targets, types), nodes, limits)


def _value(literal: Any) -> Any:
    with suppress(ValueError, KeyError):
        return _CONVERTERS[literal.datatype.value](literal.value)
    return literal.value
