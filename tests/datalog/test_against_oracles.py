"""Random programs, in every semiring against a naive evaluator, and in boolean against clingo."""

import re
from collections import Counter
from functools import reduce

import clingo
import pytest
from hypothesis import settings

from semipath import datalog
from semipath.limits import Limits
from semipath.semirings.registry import resolve
from tests.datalog.random_programs import evaluate_naively, random_case, written
from tests.support.models import MODELS

SEEDS = range(settings().max_examples // 4)


def ask(case, model, **fields):
    return datalog(case.graph, case.text, **model.fields, **fields)


def tuples(answer):
    return {name: {row["tuple"]: row["value"] for row in rows} for name, rows in answer.relations.items()}


@pytest.mark.parametrize("name", MODELS)
def test_values_equal_the_naive_ones(name):
    model = MODELS[name]
    is_closed = resolve(model.spec, Limits()).laws.closed is not None

    def shown(value):
        return pytest.approx(float(value)) if name in ("real", "viterbi") else model.shown(value)

    for number in SEEDS:
        case = random_case(f"{name} {number}", model.raws, recursive=is_closed and number % 6 > 0)
        expected = evaluate_naively(case, model)
        assert tuples(ask(case, model)) == {
            output: {cells: shown(value) for cells, value in expected[output].items()}
            for output in case.outputs
        }, (case.text, case.edges)


def solved_by_clingo(case):
    def translated(part):
        text = re.sub(r"\b[v-z]\b", lambda found: found[0].upper(), written(part))
        return re.sub("^!", "not ", text).replace("%", "\\")

    lines = [f"{kind}({tail}, {head})." for tail, kind, head, is_open in case.edges if is_open]
    lines += [*(f"mark({node})." for node in case.marked), *(f"listed{cells}." for cells in case.listed)]
    lines += [
        f"{translated(('+', *head))} :- {', '.join(map(translated, body))}." for head, body in case.rules
    ]
    control = clingo.Control(["--warn=none"])
    control.add("\n".join(lines))
    control.ground()
    with control.solve(yield_=True) as models:
        [atoms] = [model.symbols(atoms=True) for model in models]
    return {
        name: {tuple(cell.number for cell in atom.arguments): True for atom in atoms if atom.name == name}
        for name in case.outputs
    }


def test_tuples_equal_clingos():
    model, seen = MODELS["boolean"], Counter()
    for seed in range(12 * len(SEEDS)):
        case = random_case(seed, model.raws)
        answer = ask(case, model)
        assert tuples(answer) == solved_by_clingo(case), (case.text, case.edges)
        if any(answer.sizes.values()):
            seen.update((stratum["algorithm"], stratum["restricted"]) for stratum in answer.plan["strata"])
    # The programs must reach each way of evaluating, with and without a restriction.
    ways = [(algorithm, cut) for algorithm in ("join", "best_first", "dijkstra") for cut in (False, True)]
    assert min(seen[way] for way in ways) >= 3


@pytest.mark.parametrize("name", ["boolean", "tropical", "top_k", "longest", "shortlex", "first_then_second"])
def test_a_derivation_is_made_of_the_programs_rules_and_has_the_best_value(name):
    model = MODELS[name]

    def best_of(value):
        return value[:1] if name == "top_k" else value

    def check(node, case, expected):
        value = expected[node["relation"]][node["tuple"]]
        assert node["value"] == model.shown(value)
        if "element_id" in node:
            number = int(node["element_id"][1:])
            tail, kind, head, raw = case.edges[number]
            assert (kind, (tail, head)) == (node["relation"], node["tuple"])
            product = model.value(raw, number)
        else:
            product = reduce(
                model.times, [check(child, case, expected) for child in node["children"]], model.one
            )
        if node["rule"] is not None:
            assert node["rule"] in case.text
            used = [child["relation"] for child in node["children"]]
            assert any(
                head[0] == node["relation"] and used == [part[1] for part in body if part[0] == "+"]
                for head, body in case.rules
            )
        assert best_of(product) == best_of(value)
        return product

    for number in SEEDS:
        case = random_case(f"why {name} {number}", model.raws, recursive=name != "longest")
        expected = evaluate_naively(case, model)
        relation = case.levels[0][0]
        wanted = [(name, cells) for name in (relation, *case.outputs) for cells in list(expected[name])[-3:]]
        answer = ask(case, model, explain=[written(("+", name, list(cells))) for name, cells in wanted])
        for (relation, cells), tree in zip(wanted, answer.derivations or [], strict=True):
            assert (tree["relation"], tree["tuple"]) == (relation, cells)
            check(tree, case, expected)
