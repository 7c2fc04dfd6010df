"""The program behind `algorithm: "datalog"`, written so that it runs on the graph where that can be."""

import re

import numpy as np

from semipath.control import Control
from semipath.datalog.automata import DatalogSolver
from semipath.datalog.language.syntax import fact_text
from semipath.query.prepare import Question
from semipath.search.solver import Solver

_MOST_LISTED = 100
_OWN_NAME = re.compile(r"start|answer|(state|step|useful)\d+")


def printed_program(question: Question, solver: Solver | None) -> dict[str, str]:
    """What the answer's plan gains: nothing, unless the pattern was translated. No rule can say `prev` or `via`."""
    if not isinstance(solver, DatalogSolver) or question.binding.searched is not question.binding.product:
        return {}
    translation = solver.translation
    definitions = {
        f"step{kind}": _step(question, kind, solver.control)
        for kind in {kind for _, kind, _ in translation.moves}
    }
    starts = question.endpoints.targets if translation.backward else question.endpoints.sources
    if starts is not None and len(starts) <= _MOST_LISTED:
        names = map(question.snapshot.node_name, np.unique(starts).tolist())
        definitions["start"] = [f"{fact_text('start', [name])}." for name in names]
    return {"program": translation.text(definitions)}


def _step(question: Question, kind: int, control: Control) -> list[str]:
    product, topology = question.binding.product, question.snapshot.topology
    arcs = product.dense(False, control)
    steps = arcs.steps[arcs.arc_class == kind]
    ways = np.unique(2 * topology.edge_type[steps >> 1] + (steps & 1)).tolist()
    names = [topology.type_names[way >> 1] for way in ways]
    is_filtered = any(step.condition for step in question.binding.pattern.steps)
    if is_filtered or not names or any(_OWN_NAME.fullmatch(name) or "\n" in name for name in names):
        # Rules cannot read properties.
        matched = (question.binding.pattern.steps[number].text for number in product.classes.members[kind])
        return [f".input step{kind} // the steps that match just {' '.join(' and '.join(matched).split())}"]
    against = "(y, x), x != y" if question.binding.undirected else "(y, x)"
    return [
        f"step{kind}(x, y) :- {_written(name)}{against if way & 1 else '(x, y)'}."
        for way, name in zip(ways, names, strict=True)
    ]


def _written(name: str) -> str:
    return name if re.fullmatch(r"[^\W\d]\w*", name) else "`" + name.replace("`", "``") + "`"
