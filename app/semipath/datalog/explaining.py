"""A tuple's best derivation, as a tree."""

import json
from collections.abc import Iterator
from typing import Any

from semipath.control import Control
from semipath.datalog.evaluation import Evaluation
from semipath.datalog.facts import Symbols
from semipath.datalog.inputs import Inputs
from semipath.datalog.language.program import DatalogProgram
from semipath.datalog.language.syntax import Atom, fact_text
from semipath.errors import InvalidRequest
from semipath.semirings.base import Semiring
from semipath.semirings.values import to_json

Tree = dict[str, Any]
# JSON readers refuse what is nested much deeper.
_DEEPEST = 150


def check_explainable(semiring: Semiring) -> None:
    if not (semiring.ranked or semiring.laws.selective):
        raise InvalidRequest(
            f"`explain` gives a tuple's best derivation, and {semiring} does not rank them. "
            "Ask in boolean, tropical or another ordered semiring."
        )


class Explainer:
    def __init__(
        self,
        program: DatalogProgram,
        inputs: Inputs,
        symbols: Symbols,
        evaluation: Evaluation,
        control: Control,
    ) -> None:
        self._program, self._symbols, self._evaluation, self._control = program, symbols, evaluation, control
        self._edges = {facts.name: facts.edges for facts in inputs.facts if facts.edges is not None}
        self._snapshot = inputs.snapshot
        self._nodes = 0

    def tree(self, atom: Atom) -> Tree | None:
        """None if the tuple is not derived."""
        rows = self._symbols.rows_of(atom, self._evaluation.table(atom.relation, len(atom.terms)))
        return self._node(atom.relation, int(rows[0]), 1) if len(rows) else None

    def _node(self, relation: str, row: int, depth: int) -> Tree:
        self._nodes += 1
        self._control.check()
        self._control.limits.check(
            "expansion", self._nodes, "The derivations' size", "Explain a smaller tuple"
        )
        table, coding = self._evaluation.tables[relation], self._evaluation.coding
        assert table.values is not None
        [cells] = self._symbols.tuples(self._program.relations[relation], table.cells[row : row + 1])
        [value] = map(coding.semiring.export, coding.decode(table.values[row : row + 1]))
        rule, premises = self._evaluation.reasons[relation].behind(relation, row)
        node: Tree = {"relation": relation, "tuple": cells, "value": value, "rule": rule.text, "children": []}
        if rule.text is None:
            for source, place in premises:
                if self._snapshot is not None and source in self._edges:
                    node["element_id"] = self._snapshot.topology.edge_ids[self._edges[source][place]]
        elif depth == _DEEPEST and premises:
            node["truncated"] = True
        else:
            node["children"] = [self._node(name, place, depth + 1) for name, place in premises]
        return node


def tree_lines(node: Tree, values: bool, depth: int = 0) -> Iterator[str]:
    value = f" = {json.dumps(to_json(node['value']), ensure_ascii=False)}" if values else ""
    yield f"{'  ' * depth}{fact_text(node['relation'], node['tuple'])}{value}{' ...' * ('truncated' in node)}\n"
    for child in node["children"]:
        yield from tree_lines(child, values, depth + 1)
