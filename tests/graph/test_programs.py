"""What a program adds to Cypher's meaning: parameters, warnings, errors, proofs and stopping."""

import datetime
import gc
import weakref
from dataclasses import replace
from zoneinfo import ZoneInfo

import neo4j.spatial
import neo4j.time
import numpy as np
import pyarrow as pa
import pytest

from semipath.control import Control
from semipath.errors import InvalidRequest, InvalidValue, OutOfTime
from semipath.graph.column import Column, patched
from semipath.graph.evaluator.calling import TRUE
from semipath.graph.evaluator.program import Program
from semipath.graph.node_indexes import rows_equal_to
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.interpreter import evaluate
from semipath.language.expressions.values import Given, json_of
from semipath.limits import Limits
from tests.support.expressions import LITERALS, computed, parsed

PARIS = ZoneInfo("Europe/Paris")


def chain(**columns):
    """Relationship i leads from node i to node i + 1."""
    columns = {
        name: held if isinstance(held, Column) else Column.from_values(held) for name, held in columns.items()
    }
    count = len(next(iter(columns.values())))
    rows = np.arange(count)
    return Snapshot.build(Column.from_values(range(count + 1)), rows, rows + 1, rows * 0, ["R"], columns)


def program(text, snapshot, **parameters):
    return Program(parsed(text), snapshot, parameters, Limits())


def forwards(snapshot):
    return 2 * np.arange(snapshot.topology.edge_count, dtype=np.int32)


def kept(text, snapshot, **parameters):
    verdicts = program(text, snapshot, **parameters).verdicts(forwards(snapshot), Control())
    return np.flatnonzero(verdicts == TRUE).tolist()


def written(function, *texts):
    return [replace(computed(f"{function}('{text}')"), text=text) for text in texts]


@pytest.mark.parametrize(
    ("given", "literal"),
    [
        (datetime.date(2021, 2, 3), "date('2021-02-03')"),
        (datetime.datetime(2021, 2, 3, 4, 5, 6, 7), "localdatetime('2021-02-03T04:05:06.000007')"),
        (datetime.datetime(2021, 2, 3, tzinfo=datetime.UTC), "datetime('2021-02-03T00:00Z')"),
        (
            datetime.datetime(2021, 10, 31, 2, 30, fold=1, tzinfo=PARIS),
            "datetime('2021-10-31T02:30+01[Europe/Paris]')",
        ),
        (datetime.time(4, 5), "localtime('04:05')"),
        (datetime.timedelta(days=1, milliseconds=5), "duration('P1DT0.005S')"),
        (neo4j.time.DateTime(2021, 2, 3, 4, 5, 6, 7), "localdatetime('2021-02-03T04:05:06.000000007')"),
        (neo4j.time.Duration(months=1, seconds=-1.5), "duration('P1MT-1.5S')"),
        (neo4j.spatial.WGS84Point((2, 48)), "point({latitude: 48, longitude: 2})"),
        (np.datetime64("2021-02-03T04:05:06.000000007"), "localdatetime('2021-02-03T04:05:06.000000007')"),
        ((np.int32(1), {"a": np.float64(2)}), "[1, {a: 2.0}]"),
    ],
)
def test_python_values_are_parameters(given, literal):
    assert computed("$given", given=given) == computed(literal)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"leest": 1}, r"needs the parameter \$least.*'leest'"),
        ({"least": 2**70}, "64 bits"),
        ({"least": int}, "type"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(parameters, cause):
    with pytest.raises(InvalidRequest, match=f"`x > \\$least`.*{cause}"):
        program("x > $least", chain(x=[1]), **parameters)


def test_a_parameters_text_is_read_as_a_date_and_a_literal_is_not():
    graph = chain(on=[computed(f"date('202{year}-06-01')") for year in range(3)])
    assert kept("on >= $day", graph, day="2021-06-01") == [1, 2]
    assert kept("on IN $days", graph, days=["2020-06-01", "2022-153"]) == [0]
    assert not program("on >= $day", graph, day="2021-06-01").warnings
    assert kept("on >= '2021-06-01'", graph) == []


def test_a_files_temporal_column_is_also_its_text():
    graph = chain(on=written("date", "2018-12-31", "20190105"), at=written("datetime", "2019", "2019"))
    assert kept("on >= '2019'", graph) == kept("on >= date('2019-01-05')", graph) == [1]
    assert kept("on = '20190105'", graph) == kept("on = $day", graph, day="2019-01-05") == [1]
    assert kept("on < at", graph) == kept("on ENDS WITH '31'", graph) == [0]
    assert not program("on >= '2019' AND on < at", graph).warnings


def test_arrows_own_temporal_types_are_read():
    instants = pa.array([0, None, 1_593_561_600_000_000_001], pa.timestamp("ns", "Europe/Paris"))
    days, spans = pa.array([0, 1, None], pa.date32()), pa.array([90, None, 86_401], pa.duration("s"))
    graph = chain(at=Column.from_arrow(instants), on=Column.from_arrow(days), takes=Column.from_arrow(spans))
    assert kept("at = datetime('2020-07-01T02:00:00.000000001[Europe/Paris]')", graph) == [2]
    assert kept("toString(at) = '1970-01-01T01:00:00+01:00[Europe/Paris]'", graph) == [0]
    assert kept("on + duration('P1M') = date('1970-02-02')", graph) == [1]
    assert graph.edge_column("takes").in_seconds().to_list() == [90, None, 86_401]


def test_typed_accents_join_only_where_the_graphs_did():
    graph = chain(name=["Orl\u00e9ans", "Orle\u0301ans"])
    for text, parameters in (
        ("name = 'Orle\u0301ans'", {}),
        ("name IN $names", {"names": ["Orle\u0301ans"]}),
    ):
        assert kept(text, graph, **parameters) == [1]
        assert kept(text, replace(graph, composed=True), **parameters) == [0]


KINDS = {
    "n": [1, 5],
    "x": [0.5, None],
    "word": ["7", "a"],
    "day": ["2020-01-01", "2021-01-01"],
    "gaps": [0, None],
}
KINDS |= {
    name: [computed(literal) for literal in LITERALS[name][:2]] for name in ("date", "datetime", "duration")
}


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("word = 7", "`word` holds text, which equals no number: put the value in quotes."),
        ("word > 7", "toFloat(word)"),
        ("n IN [1, '5']", "`n` holds numbers, which equal no text: write the value without quotes."),
        ("date > '2020-01-01'", "write date(...)"),
        ("date > $word", "write date(...)"),
        ("datetime > date", "write date(datetime)"),
        ("day < date", "write date(day)"),
        ("n > datetime", "write datetime({epochMillis: n})"),
        ("duration > duration('PT5M')", "has no order"),
        ("n STARTS WITH '1'", "toString(n)"),
    ],
)
def test_kinds_that_cannot_compare_are_told_their_conversion(text, advice):
    [warning] = program(text, chain(**KINDS), word="soon").warnings
    assert advice in warning


@pytest.mark.parametrize(
    ("text", "may_fail"),
    [
        ("100 / n > x AND n * n - 3 < 9", False),
        ("100 / gaps > 1", True),
        ("100 / (n - 1) > 1", True),
        ("100.0 / gaps > 1", True),
        ("100 / (1.0 * gaps) > 1", False),
        ("x / n > 1", False),
        ("n * 4611686018427387904 > 1", True),
        ("datetime + duration({minutes: n}) > datetime", False),
        ("datetime + duration({minutes: gaps}) > datetime", True),
        ("date(day) + duration('P1Y') > date OR toInteger(word) / 2 > 1", False),
        ("date(word) > date", True),
        ("word =~ 'a+' OR toFloat(word) > 1 OR missing * 2 > 1", False),
        ("word * 2 > 1", True),
        ("n", True),
    ],
)
def test_columns_prove_that_nothing_fails(text, may_fail):
    assert program(text, chain(**KINDS)).may_fail == may_fail


def test_a_failure_names_the_expression_and_the_relationship():
    graph = chain(km=[6, 7, 8], speed=[3, 2, 0])
    hours = program("km / speed", graph)
    found = hours.values(forwards(graph), Control())
    assert (found.column.to_list(), found.failed.tolist(), found.dropped_remainder) == (
        [2, 3, None],
        [2],
        True,
    )
    assert not hours.values(forwards(graph)[:1], Control()).dropped_remainder
    assert "`km / speed` has no value on the relationship (2)-[:R]->(3)" in str(hours.failure(4))
    assert "divides by zero" in str(hours.failure(4))
    assert kept("speed <> 0 AND km / speed > 2", graph) == kept("km / speed > 2 AND speed <> 0", graph) == [1]


def test_a_constant_that_fails_is_refused_unless_it_is_guarded():
    graph = chain(x=[1])
    with pytest.raises(InvalidValue, match="'31/12/2020' cannot be read as a date"):
        program("x > 5 AND x < date($day)", graph, day="31/12/2020")
    assert kept("$n = 0 OR x > 10 / $n", graph, n=0) == [0]
    assert kept("x = CASE WHEN $n = 0 THEN 1 ELSE 10 / $n END", graph, n=0) == [0]


def test_conditions_on_nodes():
    graph, nodes = chain(x=[1, 1, 1]), np.arange(4, dtype=np.int32)
    avoided = [{"element_id": "n2"}, {"element_id": "elsewhere"}]
    holds = program("to.id > 0 AND NOT to IN $avoid", graph, avoid=avoided).holds_at(nodes, Control())
    assert holds.tolist() == [False, True, False, True]
    with pytest.raises(InvalidValue, match="at the node 1: it divides by zero"):
        program("5 / (to.id - 1) > 1", graph).holds_at(nodes, Control())


def test_a_regular_expression_stops_at_the_time_out():
    graph = chain(word=["a" * 200 + "!"])
    runaway = program("word =~ '(a|aa)+(?<!x)\\\\1'", graph)
    with pytest.raises(OutOfTime), Control(timeout=0.2) as control:
        runaway.verdicts(forwards(graph), control)


@pytest.mark.parametrize("pattern", ["(", "((a{999}){999}){999}", "a{,"])
def test_a_bad_regular_expression_is_refused_at_once(pattern):
    with pytest.raises(InvalidValue, match="regular expression"):
        program("word =~ $pattern", chain(word=["a"]), pattern=pattern)


def test_many_steps_and_deep_expressions():
    graph = chain(x=Column.from_arrow(pa.array(np.arange(70_000))))
    nested = "(x + " * 45 + "1" + ")" * 45
    found = program(nested, graph).values(forwards(graph), Control())
    assert np.array_equal(found.column.numbers(), 45 * np.arange(70_000) + 1)


def test_a_program_leaves_nothing_behind():
    graph = chain(word=["1", "b"])
    gc.disable()
    try:
        asked = program("word =~ '1' OR toFloat(word) > 0", graph)
        assert asked.verdicts(forwards(graph), Control()).tolist() == [1, 0]
        gone = [weakref.ref(asked), weakref.ref(graph.edge_column("word"))]
        del asked, graph
        assert [reference() for reference in gone] == [None, None]
    finally:
        gc.enable()


def test_having_compares_counts_of_any_size():
    assert evaluate(parsed("value > $least"), {"value": 10**400}, {"least": 1.5}) is True
    assert evaluate(parsed("value >= 0.25"), {"value": np.float64(0.2)}, {}) is False


def test_seconds_for_weights_and_json_for_answers():
    literals = [
        "duration('P1DT0.1S')",
        "date('1970-01-03')",
        "datetime('1970-01-01T02:00+01:00')",
        "7",
        "null",
    ]
    months = computed("duration('P1M')")
    column = Column.from_values([*map(computed, literals), months])
    assert column.in_seconds().to_list() == [86_400.1, 172_800, 3600, 7, None, months]
    assert json_of(column.to_list()) == [
        "P1DT0.1S",
        "1970-01-03",
        "1970-01-01T02:00:00+01:00",
        7,
        None,
        "P1M",
    ]
    assert json_of(computed("[point({x: 1, y: 2}), 1.0 / 0]")) == [
        {"crs": "cartesian", "x": 1, "y": 2},
        "Infinity",
    ]


def test_the_index_of_values_finds_what_equality_does():
    values = [computed(literal) for literals in LITERALS.values() for literal in literals] + written(
        "date", "2020"
    )
    base = Column.from_values([None, *values])
    rows = np.array([2, len(base) + 1], np.int32)
    for column in (base, patched(base, len(base) + 3, rows, Column.from_values(["ab", 2]))):
        held = column.to_list()
        for wanted in [*values, None, "2020", Given("2020-031"), "unheard of"]:
            right = [
                row
                for row, value in enumerate(held)
                if evaluate(parsed("a = b"), {"a": value, "b": wanted}, {})
            ]
            assert rows_equal_to(column, wanted).tolist() == right, wanted
