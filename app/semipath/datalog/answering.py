"""Runs one Datalog request from end to end. Every front end comes through here."""

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from semipath.control import Control, freshness_fields
from semipath.datalog.answer import DatalogAnswer, Explainer, check_explainable
from semipath.datalog.cycles import Endless
from semipath.datalog.evaluation import Evaluation
from semipath.datalog.fact_files import spelled_like
from semipath.datalog.facts import Symbols
from semipath.datalog.graph_facts import with_stored_keys
from semipath.datalog.inputs import Inputs
from semipath.datalog.language.program import load_program
from semipath.datalog.language.strata import stratify
from semipath.datalog.language.syntax import HIDDEN
from semipath.datalog.outputs import Output
from semipath.datalog.request import DatalogRequest
from semipath.datalog.schedule import Stage, copying_rule, schedule
from semipath.graph.source import Graph
from semipath.semirings.registry import resolve


def answer_datalog(
    graph: Graph | None, request: DatalogRequest, control: Control, facts: Path | None = None
) -> DatalogAnswer:
    """The caller holds `control` open. Files are read only if it passes `facts`, their folder."""
    started = time.perf_counter()
    semiring = resolve(request.semiring, control.limits)
    as_stored = partial(with_stored_keys, graph=graph, max_staleness=request.max_staleness, control=control)
    program = load_program(as_stored(request.program), control)
    explained = [program.ground_atom(as_stored(text), control) for text in request.explain]
    if explained:
        check_explainable(semiring)
    strata = stratify(program.rules, [*program.wanted, *(atom.relation for atom in explained)])
    # A misspelt name is an error even in a rule that no output needs.
    used = [name for stratum in strata for name in stratum.relations]
    used += [name for name, relation in program.relations.items() if not relation.is_declared]
    inputs = Inputs(program, list(dict.fromkeys(used)), graph, facts, request, semiring, control)
    constants = program.symbols(explained)
    inputs.facts = spelled_like(inputs.facts, constants)
    symbols = Symbols(constants, inputs.facts)
    copies = [copying_rule(part.relation.name, part.name, len(part.columns)) for part in inputs.facts]
    stages = schedule([*copies, *program.rules], program.wanted, explained, inputs.coding, control)
    endless = Endless(program, explained, stages, symbols, control)
    evaluation = _evaluate_exactly(stages, inputs, symbols, bool(explained), endless, control)
    inputs.warnings += endless.warnings(evaluation)
    results = {}
    for name in program.wanted:
        relation = program.relations[name]
        results[name] = Output(
            relation, evaluation.table(name, len(relation.columns)), symbols, evaluation.coding
        )
    explainer = Explainer(program, inputs, symbols, evaluation, control)
    derivations = list(map(explainer.tree, explained)) if explained else None
    if not results and not explained:
        inputs.warnings.append("The program has no .output and no .printsize, so nothing was computed.")
    pull, whole = inputs.pull_seconds, time.perf_counter() - started
    timings = {"pull": round(1000 * pull, 3), "compute": round(1000 * (whole - pull), 3)}
    plan = {"strata": _described(stages, evaluation)}
    return DatalogAnswer(
        program, results, request.limit, control, derivations, plan, inputs.warnings, timings,
        **freshness_fields(control.freshness),
    )  # fmt: skip


def _evaluate_exactly(
    stages: Sequence[Stage], inputs: Inputs, symbols: Symbols, keeps_reasons: bool, endless: Endless,
    control: Control,
) -> Evaluation:  # fmt: skip
    """Starts again in a finer coding as soon as a value outgrows this one."""
    coding = inputs.coding
    while True:
        sources = inputs.tables(symbols, coding)
        on_cycle = partial(endless.refuse, sources, coding)
        evaluation = Evaluation(sources, symbols.of_constants, coding, control, keeps_reasons, on_cycle)
        tables = (table for stage in stages for table in evaluation.run(stage))
        verdicts = (
            coding.finer(table.values, control.limits) for table in tables if table.values is not None
        )
        if (finer := next(filter(None, verdicts), None)) is None:
            return evaluation
        coding = finer


def _described(stages: Sequence[Stage], evaluation: Evaluation) -> list[dict[str, Any]]:
    """Those that the program's own rules make."""
    return [
        {
            "relations": list(stage.stratum.relations),
            **evaluation.methods.get(stage.stratum.relations, stage.method)._asdict(),
            "restricted": stage.is_restricted,
        }
        for stage in stages
        if HIDDEN not in stage.stratum.relations[0]
        and (stage.paths or any(rule.text for rule in stage.stratum.rules))
    ]
