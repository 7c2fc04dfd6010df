"""What programs mean, and how those that cannot run are refused."""

from random import Random

import pytest

from semipath import datalog
from semipath.control import Control
from semipath.datalog.answering import answer_datalog
from semipath.datalog.request import DatalogRequest
from semipath.errors import LimitExceeded, ProgramError, SemipathError
from semipath.limits import Limits
from tests.support.graphs import graph_of

FAMILY = r"""
// Types, and two relations in one declaration.
.type Person <: symbol
.type Pet <: symbol
.type Being = Person | Pet
.type Age = number
.decl parent, sibling(?x: Being, ?y: Being)
.decl age(who: Being, years: Age)
.decl young, old(who: Being)
.decl anyone() /* nothing */ .decl nobody()
parent("ann", "bob"). parent("ann","é \"c\"").age("bob", 0x10). age("ann", 0b101000).
sibling(x, y) :- parent(p, x), parent(p, y), x < y.
young(x), anyone() :- age(x, n), (n < 18; n = 2 * 50).
old(x) :- age(x, _), !(young(x); false), true.
nobody() :- !anyone().
.output sibling, young, old
.output anyone()
.output nobody
.printsize parent
"""


def derived(program):
    return {name: [row["tuple"] for row in rows] for name, rows in datalog(None, program).relations.items()}


def test_souffles_core_runs():
    assert derived(FAMILY) == {
        "sibling": [("bob", 'é "c"')],
        "young": [("bob",)],
        "old": [("ann",)],
        "anyone": [()],
        "nobody": [],
    }
    assert datalog(None, FAMILY).sizes["parent"] == 2


@pytest.mark.parametrize(
    ("term", "value"),
    [
        ("1 + 2 * 3 - 4", 3),
        ("10 - 3 - 2", 5),
        ("(1 + 2) * -3", -9),
        ("-2 ^ 2", -4),
        ("2 ^ 3 ^ 2", 512),
        ("2 ^ -1", 0),
        ("(-1) ^ 9223372036854775807", -1),
        ("0 ^ 0 + 0 ^ 9223372036854775807", 1),
        ("-7 / 2", -3),
        ("-7 % 2", -1),
        ("7 % -2", 1),
        ("7 / -1", -7),
        ("-9223372036854775808 % -1", 0),
        ("2 ^ 62 - 1 + 2 ^ 62", 2**63 - 1),
        ("2147483648", 2**31),
    ],
)
def test_arithmetic_is_souffles(term, value):
    program = f".decl a, b(x: number) a(x) :- x = {term}. b(x) :- a(x). .output b"
    assert derived(program) == {"b": [(value,)]}


def test_arithmetic_in_the_body_looks_tuples_up():
    program = """
    .decl fib(n: number, value: number)
    fib(0, 0). fib(1, 1).
    fib(n + 1, a + b) :- fib(n, a), fib(n - 1, b), n < 90.
    .output fib"""
    assert derived(program)["fib"][-1] == (90, 2880067194370816120)


@pytest.mark.parametrize("guard", ["y != 0", "safe(y)", "!zero(y)", "y * y > 0"])
def test_a_condition_protects_a_division_wherever_it_stands(guard):
    program = f"""
    .decl n, safe, zero, half(x: number)
    n(0). n(2). zero(0). safe(2). safe(3). safe(4).
    half(z) :- n(y), z = 8 / y, z > 0, {guard}.
    .output half"""
    assert derived(program) == {"half": [(4,)]}


@pytest.mark.parametrize(
    ("line", "at", "words"),
    [
        ("a(x) :- x = count : { a(_) }.", "count", "aggregate `count`"),
        ("a(x) :- x = min y : a(y).", "min", "aggregate `min`"),
        ("a(x) :- x = sum (y + 1) : a(y).", "sum", "aggregate `sum`"),
        ("a(max(1, 2)).", "max", "functor `max`"),
        ("a(1) :- s(x), strlen(x) > 2.", "strlen", "functor `strlen`"),
        ('a(1) :- s(x), match("a.*", x).', "match", "constraint `match`"),
        ("a(@f(1)).", "@", "user-defined functor"),
        ("a($).", "$", "counter"),
        ("a([1, 2]).", "[", "record"),
        ("a(1 band 2).", "band", "`band`"),
        ("a(1.5).", "1.5", "float"),
        ("a(1u).", "1u", "unsigned"),
        (".decl f(x: float)", "float", "`float`"),
        (".decl e(x: number, y: number) eqrel", "eqrel", "`eqrel`"),
        (".decl e(x: number) choice-domain x", "choice", "`choice-domain`"),
        (".type L = [x: number]", "[", "record type"),
        (".type T = A {} | B {}", "A", "algebraic"),
        (".comp C { }", ".comp", "`.comp`"),
        ('.pragma "x"', ".pragma", "`.pragma`"),
        ("a(x) :- a(x). .plan 0: (1)", ".plan", "`.plan`"),
        ('#include "other.dl"', "#", "`#include`"),
        ("a(x) <= a(y) :- x < y.", "<=", "subsumption"),
        ("a(x) :- c.a(x).", "c.", "qualified name"),
        (".input a(IO=sqlite)", "IO", "`IO=sqlite`"),
        ("a(x) :- s(y).", "x", "unsafe"),
        ("a(_) :- s(y).", "_", "unsafe"),
        ("a(1) :- !s(y).", "y", "unsafe"),
        ("a(1) :- a(x + 1).", "x", "unsafe"),
        ("a(1) :- a(x), y > x.", "y", "unsafe"),
        ('a(x) :- a(x); s("k").', "x", "unsafe"),
        ('a(1) :- s(_). s("k") :- !a(2).', "a(2", "not stratified"),
        ("a(1, 2).", "a", "arity 1"),
        ("b(1).", "b", "not declared"),
        ("a(x) :- aa(x).", "aa", "nearest is `a`"),
        (".output b", "b", "not declared"),
        (".decl s(x: symbol)", "s(", "declared twice"),
        (".decl b(x: nubmer)", "nubmer", "nearest is `number`"),
        (".type U = number | symbol", "U", "mixes"),
        (".type U <: U", "U", "made of itself"),
        ('a("k").', '"k"', "is a symbol"),
        ("a(x) :- s(x).", "x).", "is a number"),
        ("a(1) :- s(x), x + 1 = 2.", "x +", "`+` takes a number"),
        ("a(9223372036854775808).", "9", "64 bits"),
        ("a(1) a(2).", "a(2", "expected `:-` or `.`"),
        ('s("open).', '"', "not closed"),
        ("/* open", "/*", "never closed"),
        ('s("\ud800").', "\ud800", "UTF-8"),
        ("a(1 / 0).", "/", "divides by zero"),
        ("a(2). a(x * x) :- a(x).", "*", "does not fit in 64 bits"),
        ("a(-9223372036854775808 / -1).", "/", "does not fit in 64 bits"),
        ('.input a(filename="a.facts")', "a(", "no files"),
    ],
    ids=ascii,
)
def test_a_refusal_names_the_cause_and_its_place(line, at, words):
    with pytest.raises(ProgramError) as raised:
        datalog(None, f".decl a(x: number) .decl s(x: symbol) .output a /*\n*/\n{line}")
    assert words in str(raised.value)
    assert (raised.value.line, raised.value.column) == (3, line.index(at) + 1)
    assert str(raised.value).startswith(f"Line 3, column {line.index(at) + 1}: ")


@pytest.mark.parametrize(
    "clause",
    [
        f"a({'(' * 5000}1{')' * 5000}).",
        f"a({'1 + ' * 5000}1).",
        f"a({'1 ^ ' * 5000}1).",
        f"a({'-' * 5000}1).",
        f"a(1) :- {'!(' * 5000}a(1){')' * 5000}.",
        f"a(1) :- {'a(1), ' * 5000}a(1).",
        f"a(1) :- {'(a(1); a(2)), ' * 100}a(1).",
    ],
    ids=range(7),
)
def test_a_huge_rule_is_refused(clause):
    with pytest.raises((ProgramError, LimitExceeded)):
        datalog(None, f".decl a(x: number) {clause}")


def test_a_long_chain_of_relations_needs_no_deep_stack():
    rules = "".join(f".decl r{n}(x: number) r{n}(x) :- r{n - 1}(x).\n" for n in range(1, 1200))
    assert derived(f".decl r0(x: number) r0(7). {rules} .output r1199") == {"r1199": [(7,)]}


def test_a_damaged_program_runs_or_raises_one_of_our_errors():
    random, graph = Random(0), graph_of([(1, "R", 2, 1)])
    pieces = [
        *'().,;:!_"`\\-^/=<[{$@#\n\0é',
        ":-",
        ".decl ",
        ".input ",
        ".type ",
        "R(x, y)",
        "age",
        "9" * 30,
        "x",
    ]
    outcomes = set()
    for _ in range(800):
        text = FAMILY
        for _ in range(random.randint(1, 2)):
            start = random.randrange(len(text))
            text = text[:start] + random.choice(["", *pieces]) + text[start + random.choice([0, 1, 5, 20]) :]
        try:
            answer = answer_datalog(
                graph, DatalogRequest(program=text), Control(limits=Limits(datalog_tuples=1000))
            )
            outcomes.add(bool(answer.to_json()))
        except SemipathError as error:
            outcomes.add(type(error))
    assert outcomes >= {True, ProgramError}
