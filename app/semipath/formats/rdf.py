"""RDF in every syntax that Oxigraph reads. Each triple is a relationship whose type is the predicate's IRI."""

import re
from contextlib import suppress
from hashlib import blake2b
from typing import Any

import pyarrow as pa

from semipath.errors import FileError
from semipath.formats.assembly import Edges, FileGraph, Nodes, assemble
from semipath.formats.cells import CONVERTERS
from semipath.formats.notices import import_extra, notify
from semipath.formats.opening import File
from semipath.graph.column import Column
from semipath.limits import Limits

SYNTAXES = {
    "ntriples": "N_TRIPLES", "nquads": "N_QUADS", "turtle": "TURTLE", "trig": "TRIG", "n3": "N3",
    "rdfxml": "RDF_XML", "jsonld": "JSON_LD",
}  # fmt: skip
# A file that starts in one syntax may go on in a wider one.
_WIDER = {"ntriples": ("nquads", "trig"), "turtle": ("trig",)}
_INTEGERS = ("nonNegativeInteger", "positiveInteger", "nonPositiveInteger", "negativeInteger")
_UNSIGNED = ("unsignedLong", "unsignedInt", "unsignedShort", "unsignedByte")
_CONVERTERS = {
    f"http://www.w3.org/2001/XMLSchema#{kind}": convert
    for kind, convert in {**CONVERTERS, "decimal": float, **dict.fromkeys(_INTEGERS + _UNSIGNED, int)}.items()
}
_RANDOM_NAME = re.compile("[0-9a-f]{20,32}")
_ENTITY = re.compile(rb"<!ENTITY\s[^>]*>")


def read_rdf(syntax: str, file: File, limits: Limits) -> FileGraph:
    """A literal is a node too, so that a pattern ends where a SPARQL path does."""
    rdf = import_extra("pyoxigraph", "rdf", f"Reading the triples of {file.name}")
    if syntax == "rdfxml":
        _check_entities(file, limits)
    errors = []
    for tried in (syntax, *_WIDER.get(syntax, ())):
        try:
            return _Triples(rdf, file, tried).assemble(limits)
        except SyntaxError as error:
            errors.append((error, getattr(rdf.RdfFormat, SYNTAXES[tried]).name))
    fault, name = max(errors, key=lambda failure: failure[0].lineno or 0)
    place = f"{file.name}, line {fault.lineno}, column {fault.offset}" if fault.lineno else file.name
    advice = "Correct it; a context must be in the file itself" if syntax == "jsonld" else "Correct it"
    raise FileError(f"{place}: this is not {name} ({fault.msg}). {advice}.")


def _check_entities(file: File, limits: Limits) -> None:
    """Ontologies abbreviate IRIs by XML entities. One made of others can grow without bound."""
    definitions = _ENTITY.findall(file.content)
    if any(b"&" in definition for definition in definitions):
        raise FileError(
            f"{file.name} defines an XML entity by another, which is not expanded. Write out its text."
        )
    size = max(map(len, definitions), default=0) * file.content.count(b"&")
    limits.check("archive_bytes", size, f"The expanded size of {file.name} in bytes", "Save it as Turtle")


class _Triples:
    def __init__(self, rdf: Any, file: File, syntax: str) -> None:
        self._rdf, self._file, self._syntax = rdf, file, syntax
        self._literals: dict[str, Any] = {}
        self._anonymous: dict[str, str] = {}
        self._written: set[str] | None = None
        self._digest = ""

    def assemble(self, limits: Limits) -> FileGraph:
        name, rdf = self._file.name, self._rdf
        # An RDF graph is a set: a triple stated twice is one.
        triples: dict[tuple[str, str, str], None] = {}
        graphs = set()
        for quad in rdf.parse(
            self._file.content, getattr(rdf.RdfFormat, SYNTAXES[self._syntax]), lenient=True
        ):
            graphs.add(graph := quad.graph_name)
            # What N3 puts in braces is quoted, not stated.
            if self._syntax != "n3" or isinstance(graph, rdf.DefaultGraph):
                triples[self._key(quad.subject), quad.predicate.value, self._key(quad.object)] = None
        if len(graphs) > 1 and self._syntax != "n3":
            notify(f"{name} holds {len(graphs):,} graphs, which were read as one.")
        sources, types, targets = (
            pa.array([triple[part] for triple in triples], pa.string()) for part in range(3)
        )
        keys = pa.concat_arrays([sources, targets]).unique()
        values = [self._literals.get(text) for text in keys.to_pylist()]
        labels = Column.from_values(["Resource" if value is None else "Literal" for value in values])
        nodes = Nodes(name, keys, {"value": Column.from_values(values)} if self._literals else {}, labels)
        return assemble(Edges(name, sources, targets, types), nodes, limits)

    def _key(self, term: Any) -> str:
        if isinstance(term, self._rdf.NamedNode):
            return str(term.value)
        if isinstance(term, self._rdf.Literal):
            self._literals[str(term)] = _value(term)
        elif isinstance(term, self._rdf.BlankNode) and _RANDOM_NAME.fullmatch(term.value):
            return self._steady_name(term.value)
        return str(term)

    def _steady_name(self, name: str) -> str:
        """Oxigraph names `[]` at random, and a second `load` has to find the same node."""
        if self._written is None:
            self._written = set(_RANDOM_NAME.findall(self._file.content.decode()))
            self._digest = blake2b(self._file.content, digest_size=4).hexdigest()
        if name in self._written:
            return f"_:{name}"
        return self._anonymous.setdefault(name, f"_:{self._digest}-{len(self._anonymous) + 1}")


def _value(literal: Any) -> Any:
    with suppress(ValueError, KeyError):
        return _CONVERTERS[literal.datatype.value](literal.value)
    return literal.value
