"""Finds the facts of each relation that a program reads, and holds all their values in one coding."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from semipath.control import Control
from semipath.datalog.evaluation import full_width
from semipath.datalog.fact_files import FactFile, path_of
from semipath.datalog.facts import FactColumns, Symbols, facts_in_text
from semipath.datalog.graph_facts import facts_in_graph, names_like, needs_of
from semipath.datalog.joins.tables import TupleTable
from semipath.datalog.language.program import DatalogProgram, Relation, undeclared
from semipath.datalog.language.syntax import ANY_NODE, Directive
from semipath.datalog.request import DatalogRequest
from semipath.datalog.schedule import has_ranks
from semipath.errors import InvalidRequest, InvalidValue, suggestion
from semipath.graph.names import lacking
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph, refuse_unread, source_of
from semipath.product.weights import Weights, code_steps, name_warnings, remainder_warnings
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.symbolic import Symbolic
from semipath.semirings.values import tidy_all

_MOST_WARNINGS = 20


class Inputs:
    """`coding.values` has the values of `facts` in their order. With no `folder`, no file is touched."""

    def __init__(
        self, program: DatalogProgram, used: Sequence[str], graph: Graph | None, folder: Path | None,
        request: DatalogRequest, semiring: Semiring, control: Control,
    ) -> None:  # fmt: skip
        self._program, self._request, self._semiring, self._control = program, request, semiring, control
        self.warnings: list[str] = []
        self.snapshot: Snapshot | None = None
        self.pull_seconds = 0.0
        relations = {name: program.relations[name] for name in used}
        files, asked_of_graph = [], set()
        for directive in dict.fromkeys(each for each in program.inputs if each.relation in relations):
            if (path := _file_for(directive, folder, graph)) is None:
                asked_of_graph.add(directive.relation)
            else:
                files.append(FactFile(path, relations[directive.relation], directive, control))
        self.facts = self._from_graph(graph, relations, asked_of_graph)
        edge_coding = self._code_edges()
        if edge_coding is not None:
            self._semiring = edge_coding.semiring
        for file in reversed(files if edge_coding is None else []):
            self._semiring = file.sized(self._semiring)
        self.facts += [self._from_file(file, f"file {number}") for number, file in enumerate(files)]
        self.facts += [
            facts_in_text(relations[name], program.facts[name]) for name in used if name in program.facts
        ]
        self.coding = self._code_all(edge_coding)
        if request.explain and not has_ranks(self.coding):
            self.coding = Semiring.code(self._semiring, self.coding.decode(self.coding.values))
        del self.warnings[_MOST_WARNINGS:]

    def _from_graph(
        self, graph: Graph | None, relations: dict[str, Relation], asked: set[str]
    ) -> list[FactColumns]:
        """Besides those that ask for it, the graph fills each relation that nothing else defines."""
        program = self._program
        defined = {rule.head.relation for rule in program.rules} | program.facts.keys()
        defined |= {directive.relation for directive in program.inputs}
        candidates = [
            relation for name, relation in relations.items() if name in asked or name not in defined
        ]
        if graph is not None and candidates:
            started = time.perf_counter()
            self.snapshot = self._pulled(graph, candidates)
            self.pull_seconds = time.perf_counter() - started
            self.warnings += self.snapshot.warnings
        found = [relation for relation in candidates if self._is_in_graph(relation, relation.name in asked)]
        return facts_in_graph(self.snapshot, found, self.warnings) if self.snapshot and found else []

    def _pulled(self, graph: Graph, relations: Sequence[Relation]) -> Snapshot:
        weight, pull, control = self._request.weight or [], source_of(graph).snapshot, self._control
        given = weight if isinstance(weight, list) else [weight]
        weights = Weights.each_of(given, self._request.default_weight, {}, control.limits)
        snapshot = pull(needs_of(relations, weights.reads, self._request.max_staleness), control)
        read = weights.settled(snapshot, control.limits).reads
        if read.uses_prev or read.parameters:
            raise InvalidRequest(
                "The `weight` of a Datalog program can read neither `prev` nor a parameter. Write values into it."
            )
        needs = needs_of(relations, read, self._request.max_staleness)
        snapshot = pull(needs, control) if lacking(read, snapshot) else snapshot
        refuse_unread(snapshot, needs)
        return snapshot

    def _is_in_graph(self, relation: Relation, is_asked: bool) -> bool:
        name, arity = relation.name, len(relation.columns)
        known = frozenset() if self.snapshot is None else names_like(relation, self.snapshot.catalog)
        if name in known:
            return True
        lack = f"graph has no {'label' if arity == 1 else 'relationship type'}"
        if not relation.is_declared:
            besides = "" if self.snapshot is None else f", and the {lack} of that name"
            if name == ANY_NODE:
                besides = ": it stands for a graph's nodes, so it needs a graph, and has one column"
            raise undeclared(name, relation.place, {*known, *self._program.relations}, besides)
        if is_asked and arity not in (1, 2):
            raise relation.place.error(
                f"`{name}` has {arity} columns, but a label of the graph has one and a relationship type two. "
                "Declare it so, or write its facts in the program"
            )
        if self.snapshot is None or arity not in (1, 2):
            self.warnings.append(f"`{name}` has no rules, no facts and no .input, so it is empty.")
        else:
            self.warnings.append(f"The {lack} {name!r:.100}{suggestion(name, known)}.")
        return False

    def _code_edges(self) -> Coding | None:
        edges = [facts.edges for facts in self.facts if facts.edges is not None]
        if self.snapshot is None or not edges:
            if self._request.weight is not None:
                self.warnings.append("`weight` has no effect, as the program reads no relationships.")
            return None
        request, snapshot, control = self._request, self.snapshot, self._control
        weights = Weights.of(request.weight, request.default_weight, self._semiring, {}, control.limits)
        weights = weights.settled(snapshot, control.limits)
        every = np.concatenate(edges)
        order = np.argsort(every)
        coding = code_steps(snapshot, 2 * every[order], self._semiring, weights, control)
        self.warnings += name_warnings(weights, snapshot, (), control)
        self.warnings += remainder_warnings(weights, snapshot, 2 * every, control)
        self._edge_places = np.argsort(order)
        # A program's work is bounded by its tuples.
        return coding.written_out(metered=False)

    def _from_file(self, file: FactFile, origin: str) -> FactColumns:
        default = self._default()
        try:
            return file.facts(origin, self._semiring, default)
        except InvalidValue:
            if "semiring" in self._request.model_fields_set:
                raise
        # So that the same files serve a run with values and a plain one.
        self.warnings.append(
            f"The values in {file.path} are not true or false, and are ignored. Name a semiring."
        )
        return file.facts(origin, None, None)

    def _default(self) -> Any:
        raw, semiring = self._request.default_weight, self._semiring
        try:
            if isinstance(semiring, Symbolic) and raw is not None:
                return semiring.variable(str(raw))
            return None if raw is None else semiring.parse(raw)
        except ValueError:
            raise InvalidValue(
                f"`default_weight` is {raw!r:.200}, but a value of {semiring} is {semiring.domain:.500}."
            ) from None

    def _code_all(self, edge_coding: Coding | None) -> Coding:
        semiring = self._semiring
        valued = [facts for facts in self.facts if facts.numbers is not None or facts.values is not None]
        if edge_coding is not None and not valued:
            return edge_coding
        numbers = [facts.numbers for facts in valued if facts.numbers is not None]
        if edge_coding is None and len(numbers) == len(valued) > 0:
            return semiring.code_numbers(np.concatenate(numbers))
        values = [] if edge_coding is None else edge_coding.decode(edge_coding.values)
        for facts in valued:
            values += (
                facts.values or () if facts.numbers is None else map(semiring.parse, tidy_all(facts.numbers))
            )
        return semiring.code(values)

    def tables(self, symbols: Symbols, coding: Coding) -> dict[str, TupleTable]:
        """`coding` is ours, or a finer one with the same values."""
        tables, first = {}, 0
        for facts in self.facts:
            values = None
            if any(part is not None for part in (facts.edges, facts.numbers, facts.values)):
                rows = slice(first, first := first + facts.count)
                values = coding.values[rows if facts.edges is None else self._edge_places[rows]]
                values = full_width(coding.form, values, self._control)
            tables[facts.name] = TupleTable(symbols.cells(facts), values, is_bag=True)
        return tables


def _file_for(directive: Directive, folder: Path | None, graph: Graph | None) -> Path | None:
    """None where the graph stands in for the file."""
    if folder is not None:
        path = path_of(folder, directive)
        return path if graph is None or directive.filename or path.exists() else None
    if directive.filename:
        raise directive.place.error(
            "this program may read no files. Leave out `filename`, or use `semipath datalog`"
        )
    if graph is None:
        raise directive.place.error(
            f"`{directive.relation}` is an input, so pass a graph or a folder of `facts`"
        )
    return None
