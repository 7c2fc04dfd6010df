"""Recursion in semirings that are not k-closed, against listed derivation trees and against patterns."""

import re
from ast import literal_eval
from collections import Counter
from dataclasses import replace
from functools import reduce
from itertools import pairwise, product
from math import comb, inf
from random import Random

import pytest
from hypothesis import settings

import semipath
from semipath import datalog
from semipath.errors import LimitExceeded, ProgramError, UnsoundAlgorithm
from tests.datalog.derivation_trees import ENDLESS, Trees
from tests.datalog.random_programs import random_case
from tests.datalog.test_requests import limited
from tests.support.graphs import graph_of, values_by_pair
from tests.support.models import MODELS

BASE = ".decl p(x: number, y: number) .output p\np(x, y) :- e(x, y).\n"
LEFT = BASE + "p(x, z) :- p(x, y), e(y, z)."
RIGHT = BASE + "p(x, z) :- e(x, y), p(y, z)."
SQUARED = BASE + "p(x, z) :- p(x, y), p(y, z)."
STAR = ".decl p(x: number, y: number) .output p p(x, x) :- any_node(x). p(x, z) :- p(x, y), e(y, z)."
RING = graph_of([(1, "e", 2, 0.5), (2, "e", 3, 0.5), (3, "e", 2, 0.5), (5, "e", 6, 2), (6, "e", 7, 3)])


def values(answer, relation="p"):
    return {row["tuple"]: row["value"] for row in answer.relations[relation]}


def named_tuples(message):
    found = re.findall(r"(\w+)\(([\d, ]*)\)", message)
    return [(name, tuple(literal_eval(f"[{cells}]"))) for name, cells in found]


def check_named_cycle(message, trees):
    fact, *cycle = named_tuples(message)
    assert trees.count(fact) == ENDLESS
    assert len(cycle) > 1 and cycle[0] == cycle[-1]
    links = list(pairwise(cycle))[: -1 if " more " in message else None]
    assert all(needed in trees.needs(each) for each, needed in links)
    behind = {fact}
    while new := set().union(*map(trees.needs, behind)) - behind:
        behind |= new
    assert cycle[0] in behind


def mostly_acyclic(seed, raws):
    case = random_case(seed, raws)
    if Random(seed).random() < 0.2:
        return case
    return replace(
        case, edges=[(min(a, b), kind, max(a, b), raw) for a, kind, b, raw in case.edges if a != b]
    )


@pytest.mark.parametrize("name", ["counting", "counting_huge", "real", "longest", "polynomial"])
def test_a_value_is_the_sum_over_the_listed_trees(name):
    model, seen = MODELS[name], Counter()
    for number in range(max(50, settings().max_examples // 2)):
        case = mostly_acyclic(f"trees {name} {number}", model.raws)
        trees = Trees(case, lambda raw: model.value(raw, 0) == model.zero)
        facts = [(output, cells) for output in case.outputs for cells in trees.tuples[output]]
        endless = [fact for fact in facts if trees.count(fact) == ENDLESS]
        if not case.edges or any(trees.count(fact) > 300 for fact in facts if fact not in endless):
            continue
        try:
            answer = datalog(case.graph, case.text, **model.fields)
        except UnsoundAlgorithm as error:
            assert model.spec != "counting"
            check_named_cycle(str(error), trees)
            seen["endless"] += 1
            continue
        algorithms = {stratum["algorithm"] for stratum in answer.plan["strata"]}
        seen.update(algorithms)
        found = {(output, cells): v for output in case.outputs for cells, v in values(answer, output).items()}
        assert found.keys() == set(facts), (case.text, case.edges)
        weights = [model.value(edge[3], place) for place, edge in enumerate(case.edges)]
        for fact in set(facts).difference(endless):
            products = (reduce(model.times, (weights[at] for at in t), model.one) for t in trees.listed(fact))
            total = reduce(model.plus, products)
            expected = pytest.approx(total) if name == "real" else model.shown(total)
            assert found[fact] == expected, (case.text, case.edges)
        warnings = [warning for warning in answer.warnings if "infinite" in warning]
        if model.spec == "counting" and endless:
            assert {found[fact] for fact in endless} == {inf}
            check_named_cycle(warnings[0], trees)
            seen["endless"] += 1
        else:
            assert not warnings and (not endless or "node_elimination" in algorithms)
    assert min(seen[way] for way in ("ordered", "topological", "endless")) >= 2, seen


def random_graph(seed, raws, acyclic):
    random = Random(seed)
    ends = [random.sample(range(5), 2) for _ in range(7)]
    return graph_of(
        [(a, "e", b, random.choice(raws)) for a, b in (map(sorted, ends) if acyclic else ends)], range(6)
    )


@pytest.mark.parametrize(("program", "pattern"), [(LEFT, "e+"), (RIGHT, "e+"), (STAR, "e*")])
@pytest.mark.parametrize("name", ["counting", "real", "longest", "polynomial"])
def test_rules_that_are_a_pattern_give_its_values(name, program, pattern):
    model = MODELS[name]
    for seed in range(6):
        graph = random_graph(seed, model.raws or [1], acyclic=name == "polynomial" or seed < 2)
        expected = values_by_pair(semipath.provenance(graph, pattern=pattern, **model.fields))
        found = values(datalog(graph, program, **model.fields))
        assert found == (pytest.approx(expected) if name == "real" else expected)


@pytest.mark.parametrize("program", [LEFT, RIGHT, SQUARED])
def test_a_language_has_just_the_walks_in_their_order(program):
    edges = {"a": (1, 2), "b": (2, 3), "c": (3, 2), "d": (3, 4), "f": (1, 3)}
    graph = graph_of([(tail, "e", head, name) for name, (tail, head) in edges.items()])
    found = values(datalog(graph, program, semiring="language", weight="w"))
    assert len(found) == 9
    for word in (word for length in range(1, 6) for word in product(edges, repeat=length)):
        is_walk = all(edges[one][1] == edges[other][0] for one, other in pairwise(word))
        matched = [pair for pair, text in found.items() if re.fullmatch(text, "".join(word), re.VERBOSE)]
        assert matched == [(edges[word[0]][0], edges[word[-1]][1])] * is_walk


def test_a_language_grows_at_both_ends():
    graph = graph_of([(node, "e", node + 1, name) for node, name in enumerate("abcde")])
    program = BASE + "p(w, z) :- e(w, x), p(x, y), e(y, z)."
    assert values(datalog(graph, program, semiring="language", weight="w"))[0, 5] == "a b c d e"


def test_each_way_to_bracket_a_chain_counts_exactly():
    graph = graph_of([(node, "e", node + 1, 1) for node in range(70)])
    found = values(datalog(graph, SQUARED, semiring="counting"))
    assert [found[0, n + 1] for n in range(70)] == [comb(2 * n, n) // (n + 1) for n in range(70)]
    with pytest.raises(LimitExceeded, match="memory"):
        limited(graph, SQUARED, {"semiring": "counting"}, work_bytes=800_000)


def test_a_long_chain_of_dependence_needs_no_stack():
    program = ".decl n(x: number) .printsize n n(0). n(x + 1) :- n(x), x < 100000."
    assert datalog(None, program, semiring="counting").sizes == {"n": 100_001}
    looped = datalog(None, program + " n(0) :- n(100000).", semiring="counting")
    assert looped.warnings == [
        "The count of n(0) is infinite: it depends on the cycle "
        "n(0) <- n(100000) <- n(99999) <- n(99998) <- n(99997) <- n(99996) <- 99,995 more <- n(0)."
    ]


@pytest.mark.parametrize("last", [[], [(3, "e", 2, 0)]])
def test_repeated_facts_add_up_from_one_root_and_a_zero_closes_no_cycle(last):
    graph = graph_of([(1, "e", 2, 3), (1, "e", 2, 4), (2, "e", 3, 2), *last])
    program = ".decl p(x: number) .output p p(1). p(y) :- p(x), e(x, y)."
    found = values(datalog(graph, program, semiring="counting", weight="w"))
    assert found == {(1,): 1, (2,): 7, (3,): 14}


def test_an_infinite_fact_is_not_blamed_on_a_cycle():
    answer = datalog(graph_of([(1, "e", 2, 1), (2, "e", 3, inf)]), SQUARED, semiring="counting", weight="w")
    assert answer.warnings == [
        "The count of p(1, 3) is infinite: it depends on a fact whose value is infinite."
    ]


@pytest.mark.parametrize(("semiring", "program"), [("real", SQUARED), ("polynomial", LEFT)])
def test_a_cycle_is_refused_only_if_an_output_depends_on_it(semiring, program):
    fields = {"semiring": semiring, "weight": "w"}
    with pytest.raises(
        UnsoundAlgorithm, match=r"Line 1, .*p\(1, 2\) has endless derivations.* the cycle p\("
    ):
        datalog(RING, program, **fields)
    program = program.replace(".output p", ".decl far, q(x: number) .output q")
    program += "far(x) :- e(x, _), x > 4. q(y) :- far(x), p(x, y), !p(y, y), y = 7, x = 5."
    found = values(datalog(RING, program, **fields), "q")
    assert found == {(7,): 12 if semiring == "real" else [{"coefficient": 1, "variables": ["2", "2", "3"]}]}


def test_a_cycle_that_a_star_sums_is_not_blamed_for_one_that_nothing_needs():
    program = LEFT + (
        ".decl s(x: number, y: number) .decl q(x: number) .output q\n"
        "s(x, y) :- e(x, y). s(x, z) :- s(x, y), s(y, z). q(y) :- s(x, y), x > 4, y > 6."
    )
    answer = datalog(RING, program, semiring="real", weight="w")
    assert (values(answer)[1, 2], values(answer, "q")) == (pytest.approx(2 / 3), {(7,): 9})


def test_the_longest_derivation_is_explained():
    graph = graph_of([(1, "e", 2, 1), (2, "e", 3, 5), (1, "e", 3, 4), (3, "e", 4, -2)])
    answer = datalog(graph, LEFT, semiring="longest", weight="w", explain=["p(1, 4)"])
    assert "".join(answer.report()).split("\n") == [
        *("p(1, 4) = 4", "  p(1, 3) = 6", "    p(1, 2) = 1", "      e(1, 2) = 1", "    e(2, 3) = 5"),
        *("  e(3, 4) = -2", ""),
    ]
    hidden = LEFT.replace(".output p", "")
    assert (
        datalog(RING, hidden, semiring="longest", weight="w", explain=["p(5, 7)"]).derivations[0]["value"]
        == 5
    )
    with pytest.raises(UnsoundAlgorithm, match="not under `explain`"):
        datalog(RING, hidden, semiring="longest", weight="w", explain=["p(1, 3)"])


def test_the_error_for_an_unbound_variable_leads_to_all_nodes():
    program = ".decl p(x: number, y: number) .output p p(x, x)"
    with pytest.raises(ProgramError, match=r"add `any_node\(x\)`"):
        datalog(RING, program + ".")
    graph = graph_of([(1, "e", 2, 7)], range(4))
    answer = datalog(graph, program + " :- any_node(x).", semiring="real", weight="w")
    assert values(answer) == {(node, node): 1 for node in range(4)}
    with pytest.raises(ProgramError, match="needs a graph"):
        datalog(None, program + " :- any_node(x).")


def test_a_relation_or_label_of_the_users_own_is_not_all_nodes():
    program = ".decl p(x: number) .output p p(x) :- any_node(x)."
    assert values(datalog(RING, program + ".decl any_node(x: number) any_node(9).")) == {(9,): True}
    labelled = graph_of([(1, "e", 2, 1)], {1: {"labels": ["any_node"]}, 2: {}})
    assert values(datalog(labelled, program)) == {(1,): True}


@pytest.mark.parametrize("mark", ["@prov: number", "@prov:float", "@prov : semiring value"])
def test_a_last_column_may_mark_the_value(mark):
    answer = datalog(RING, LEFT.replace("y: number", f"y: number, {mark}"), semiring="tropical", weight="w")
    assert (answer.columns, values(answer)[5, 7]) == ({"p": ["x", "y"]}, 5)
    with pytest.raises(ProgramError, match="last column"):
        datalog(RING, LEFT.replace("y: number", f"{mark}, y: number"))
