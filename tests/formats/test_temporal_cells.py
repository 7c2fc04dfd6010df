"""Headers that declare dates, times, durations and points, held against Python's own parser."""

import datetime
import random

import pandas as pd
import pyarrow as pa
import pytest

import semipath
from semipath.formats.table import python_values
from semipath.graph.column import Column
from semipath.language.expressions.points import Point
from semipath.language.expressions.values import value_of
from tests.formats.reading import read, write
from tests.formats.test_cells import column


def values(tmp_path, title, cells, notices=()):
    return read(column(tmp_path, cells, "\t", title), notices=notices).edge_column("x").to_list()


def test_the_usual_forms_equal_what_python_reads(tmp_path):
    chance, moments = random.Random(3), []
    for _ in range(200):
        zone = datetime.timezone(datetime.timedelta(minutes=15 * chance.randint(-48, 56)))
        seconds = chance.randint(-(10**10), 10**11) + chance.choice([0, 0.25])
        moments.append(datetime.datetime.fromtimestamp(seconds, zone))
    local = [moment.replace(tzinfo=None) for moment in moments]
    for title, expected in {
        "x:datetime": moments,
        "x:localdatetime": local,
        "x:date": [moment.date() for moment in moments],
        "x:time": [moment.timetz() for moment in moments],
        "x:localtime": [moment.time() for moment in moments],
    }.items():
        texts = [chance.choice([str(each), each.isoformat()]) for each in expected]
        found = values(tmp_path, title, [*texts, ""])
        assert found == [*map(value_of, expected), None] and list(map(str, found[:-1])) == texts


@pytest.mark.parametrize(
    ("title", "cells", "expected"),
    [
        ("x:date", ["2021-03-04", "20210304", "{year: 2021, month: 3, day: 4}"], ["2021-03-04"] * 3),
        (
            "x:datetime",
            ["2021-03-04T05:06:07.000000008", "2021-03-04"],
            ["2021-03-04T05:06:07.000000008Z", "2021-03-04T00:00:00Z"],
        ),
        (
            "x:datetime{timezone:Europe/Oslo}",
            ["2021-07-01T12:00:00", "2021-01-01", "2021-07-01T12:00-03:00"],
            [
                "2021-07-01T12:00:00+02:00[Europe/Oslo]",
                "2021-01-01T00:00:00+01:00[Europe/Oslo]",
                "2021-07-01T12:00:00-03:00",
            ],
        ),
        ("x:time{timezone:+02:00}", ["14:30", "14:30Z"], ["14:30:00+02:00", "14:30:00Z"]),
        ("x:duration", ["PT90M", "1:30:00", "{hours: 1.5}"], ["PT1H30M"] * 3),
    ],
)
def test_other_forms(tmp_path, title, cells, expected):
    assert [value.iso() for value in values(tmp_path, title, cells)] == expected


def test_lists_and_points(tmp_path):
    days = [datetime.date(2021, 1, 1), datetime.date(2022, 2, 2)]
    assert values(tmp_path, "x:date[]", ["2021-01-01; 2022-02-02"]) == [value_of(days)]
    cells = ["{latitude: 59.5, longitude: 10}", '{"crs":"cartesian","x":1,"y":2.5,"z":null}']
    assert values(tmp_path, "x:point", cells) == [Point(4326, (10, 59.5)), Point(7203, (1, 2.5))]
    assert values(tmp_path, "x:point[]{crs:WGS-84}", ["{x:1,y:2};{x:3,y:4}"]) == [
        [Point(4326, (1, 2)), Point(4326, (3, 4))]
    ]


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("x:date", "2021-02-28", "2021-02-30"),
        ("x:datetime", "2021-02-28T01:00:00Z", "soon"),
        ("x:point", "{x:1,y:1}", "1 1"),
    ],
)
def test_a_cell_that_is_no_such_value_stays_text_and_is_told(tmp_path, title, good, bad):
    found = values(tmp_path, title, [good, bad], notices=[f"line 3, column 3 ({title}): '{bad}' stays text"])
    assert not isinstance(found[0], str) and found[1] == bad


@pytest.mark.parametrize("kind", [pa.timestamp("ns"), pa.timestamp("ns", "Asia/Kolkata"), pa.duration("ns")])
def test_nanoseconds_have_the_text_that_pandas_gives_them(kind):
    array = pa.array([0, 5, -5, 90 * 10**9, 1_600_000_000_123_456_000, -(10**14) - 1000, None], kind)
    assert isinstance(array[1].as_py(), pd.Timestamp | pd.Timedelta)
    assert list(map(str, python_values(Column.from_arrow(array)))) == list(map(str, array.to_pylist()))


@pytest.mark.parametrize("test", ["since >= '2019'", "since >= date('2019-01-01')"])
def test_a_question_on_declared_columns(tmp_path, test):
    graph = semipath.read_graph(
        write(tmp_path, "source,target,since:date,km\na,b,2018-12-31,1\na,b,2019-01-01,2\n")
    )
    assert semipath.provenance(graph, source="a", target="b", pattern=f".[{test}]", weight="km").value == 2
