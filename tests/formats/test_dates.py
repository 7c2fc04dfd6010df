"""Dates as people write them, held against the dates that Python wrote them from."""

import datetime
import operator
import random

import pandas as pd
import pytest

import semipath
from semipath.language.expressions.values import value_of
from tests.cli.running import run
from tests.formats.reading import read, refusal, write
from tests.formats.test_excel import workbook

pytestmark = pytest.mark.filterwarnings("ignore::semipath.FileWarning")

FORMS = [
    "{:%d/%m/%Y}", "{:%m/%d/%Y}", "{0.month}/{0.day}/{0.year} {0.hour}:{0:%M}", "{:%d.%m.%Y}", "{:%d-%m-%Y %H:%M:%S}",
    "{0.day}. {0.month}. {0.year}", "{:%d-%b-%Y}", "{0.day} {0:%B %Y}", "{0:%b} {0.day}, {0:%Y %I:%M %p}",
    "{:%Y/%m/%d %H:%M}", "{0.year}-{0.month}-{0.day}", "{0:%Y-%m-%d} {0.hour}:{0:%M}", "{:%m/%d/%y}", "{:%d-%b-%y}",
    "{:%a, %d %b %Y %H:%M:%S %z}", "{:%d/%b/%Y:%H:%M:%S %z}", "{:%Y-%m-%dT%H:%M:%S%z}", "{:%m/%d/%Y %I:%M:%S %p}",
]  # fmt: skip
SIGNS = {"<": operator.lt, "<=": operator.le, "=": operator.eq, ">=": operator.ge, ">": operator.gt}
RISING = ". .[at > prev.at]*"


def chain(tmp_path, cells, title="at", name="edges.csv"):
    """Relationship n leads from node n to node n + 1."""
    rows = "".join(f'{n},{n + 1},"{cell}"\n' for n, cell in enumerate(cells))
    return write(tmp_path, f"source,target,{title}\n{rows}", name)


def passing(graph, test, **more):
    answer = semipath.provenance(graph, pattern=f".[{test}]", semiring="boolean", **more)
    return sorted(int(row["source"]["id"]) for row in answer.results)


def written(form):
    """Moments, as far as the form shows them, and their texts."""
    chance, moments = random.Random(form), []
    for _ in range(25):
        zone = datetime.timezone(datetime.timedelta(minutes=30 * chance.randint(-20, 20)))
        moment = datetime.datetime.fromtimestamp(chance.randint(17 * 10**8, 175 * 10**7), zone)
        moment = moment.replace(tzinfo=zone if "%z" in form else None, second=moment.second * ("%S" in form))
        moments.append(moment if "%M" in form else moment.date())
    return moments, [form.format(moment).upper() for moment in moments]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_read_and_compared_as_dates(tmp_path, form):
    moments, texts = written(form)
    path = chain(tmp_path, texts)
    found = read(path, notices=["two digits"] * ("%y" in form)).edge_column("at").to_list()
    assert found == list(map(value_of, moments)) and list(map(str, found)) == texts
    graph = semipath.read_graph(path)
    pairs = semipath.provenance(graph, pattern=". .[at > prev.at]", semiring="boolean", strict=True).results
    rising = [n for n in range(len(moments) - 1) if moments[n + 1] > moments[n]]
    assert sorted(int(row["source"]["id"]) for row in pairs) == rising
    pivot = next(n for n, moment in enumerate(moments) if moment.month != moment.day <= 12)
    for sign, holds in SIGNS.items():
        right = [n for n, moment in enumerate(moments) if holds(moment, moments[pivot])]
        assert passing(graph, f"at {sign} '{texts[pivot]}'", strict=True) == right
        assert passing(graph, f"at {sign} $d", parameters={"d": texts[pivot]}) == right
        if sign != "=":
            assert passing(graph, f"at {sign} '{moments[pivot].isoformat()}'", strict=True) == right


@pytest.mark.parametrize(
    ("test", "right"),
    [
        ("at >= '2024'", [1, 2]),
        ("'2024-02' > at", [0, 1]),
        ("at >= date('2024-01-29')", [2]),
        ("at > '2024-01-28T10:00'", [2]),
        ("at = '2024-02-03'", [2]),
        ("at <> '28/01/2024'", [0, 2]),
        ("at IN ['03/02/2024', '2023-12-30', 'never']", [0, 2]),
        ("at STARTS WITH '28/' OR at =~ '.*2023'", [0, 1]),
        ("size(at) = 10 AND toLower(at) ENDS WITH '24'", [1, 2]),
        ("coalesce(at, '9999-12-31') > '01/02/2024'", [2, 3]),
        ("at + duration('P7D') > date('2024-02-01')", [1, 2]),
    ],
)
def test_text_beside_dates(tmp_path, test, right):
    graph = semipath.read_graph(chain(tmp_path, ["30/12/2023", "28/01/2024", "03/02/2024", ""]))
    assert passing(graph, test, strict=True) == right


def test_columns_of_different_forms_compare_in_time(tmp_path):
    rows = "0,1,28/01/2024,03/02/2024 9:05,2024-02-01\n1,2,03/03/2024,04/02/2024 9:05,2024-02-05\n"
    graph = semipath.read_graph(write(tmp_path, f"source,target,a,b,c\n{rows}"))
    assert [passing(graph, test, strict=True) for test in ("a < b", "a < c", "b < c")] == [[0], [0], [1]]


def test_an_open_order_is_told_where_it_matters_and_the_option_settles_it(tmp_path):
    path = chain(tmp_path, ["05/01/2024", "03/02/2024"])
    snapshot = read(path, notices=["'05/01/2024' may have the day or the month first"])
    assert snapshot.edge_column("at").value(0) == "05/01/2024"
    ask = {"source": "0", "target": "2", "semiring": "boolean", "strict": True}
    graph = semipath.read_graph(path)
    assert not semipath.provenance(graph, pattern=".[at = '05/01/2024'] .", **ask).warnings
    assert "`date_order`" in semipath.provenance(graph, pattern=RISING, **ask).warnings[0]
    for order, right in (("dmy", True), ("mdy", False)):
        answer = semipath.provenance(semipath.read_graph(path, date_order=order), pattern=RISING, **ask)
        assert (answer.value, answer.warnings) == (right, [])
    flags = "--date-order", "dmy", "--from", "0", "--to", "2", "--pattern", RISING, "--csv"
    assert run("query", "--graph", str(path), *flags).stdout.split()[-1] == "0,2,2"


def test_another_file_of_the_graph_shows_the_order(tmp_path):
    path, nodes = chain(tmp_path, ["05/01/2024"]), write(tmp_path, "id,born\n0,1/28/1990\n1,\n", "nodes.csv")
    assert read(path, nodes).edge_column("at").value(0).iso() == "2024-05-01"


def test_dates_that_contradict_each_other_or_the_option(tmp_path):
    path = chain(tmp_path, ["28/01/2024", "01/29/2024"])
    read(path, notices=["'28/01/2024' and '01/29/2024' do not have day and month in one order"])
    assert "'01/29/2024' is no date with the day first" in refusal(path, date_order="dmy")
    assert "dmy for the day first" in refusal(path, date_order="day")
    path = chain(tmp_path, ["24-01-28"])
    read(path, notices=["the day or the year first"])
    assert read(path, date_order="ymd", notices=["as 2024-01-28"])


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("at", ["2024-01-28", "2024-02-03 10:00:00.5", "n/a"]),
        ("at", ["2024-01-28T10:00:00Z", "2024-02-03T09:00:00Z"]),
        ("at", ["1.2.10", "2024.1.5", "1-2-3", "10.20.30.40"]),
        ("at", ["12-34-56", "40-47-84", "20-01-15"]),
        ("at", ["28/01/2024", "a note", "another"]),
        ("at:string", ["28/01/2024"]),
        ("name", ["28/01/2024"]),
    ],
)
def test_what_stays_text(tmp_path, title, cells):
    assert read(chain(tmp_path, cells, title)).edge_column(title.partition(":")[0]).to_list() == cells


def test_a_cell_that_is_no_date_passes_no_bound(tmp_path):
    path = chain(tmp_path, ["28/01/2024", "n/a", "03/02/2024", "30/02/2024"])
    read(path, notices=["'n/a' is no date"])
    graph = semipath.read_graph(path)
    assert (passing(graph, "at > '2024-02-01'"), passing(graph, "at = 'n/a'")) == ([2], [1])
    assert "'n/a' among its dates" in semipath.provenance(graph, source="0", pattern=RISING).warnings[0]


def test_a_declared_column_a_frame_and_a_graph_file(tmp_path):
    cells = ["28/01/2024", "2024-02-03"]
    frame = pd.DataFrame({"source": [0, 1], "target": [1, 2], "at": cells})
    lines = write(tmp_path, "".join(f"{n} {n + 1} {{'at': '{cell}'}}\n" for n, cell in enumerate(cells)), "g")
    for snapshot in (read(chain(tmp_path, cells, "at:date")), read(frame), read(lines, date_order="dmy")):
        assert [each.iso() for each in snapshot.edge_column("at").to_list()] == ["2024-01-28", "2024-02-03"]


def test_a_workbooks_date_cells(tmp_path):
    cells = [datetime.date(2024, 1, 28), datetime.datetime(2024, 1, 28, 9, 5), datetime.datetime(2024, 2, 3)]
    rows = [["source", "target", "at"], *([n, n + 1, cell] for n, cell in enumerate(cells))]
    graph = semipath.read_graph(workbook(tmp_path, Data=rows))
    for test, right in {
        "at > '2024-01-28T09:00'": [1, 2],
        "at = '2024-01-28 09:05:00'": [1],
        "at <= '2024-01-28'": [0],
        "at >= '2024-02'": [2],
        "at > '29/01/2024'": [2],
        "at + duration('P6D') > localdatetime('2024-02-03')": [1, 2],
    }.items():
        assert passing(graph, test, strict=True) == right


def test_an_added_relationship_may_spell_its_date_as_the_file_does(tmp_path):
    graph = semipath.read_graph(chain(tmp_path, ["28/01/2024", "13/01/2024"]))
    for at, right in (("03/02/2024", True), ("29/12/2023", False)):
        added = {"add": [{"source": "1", "target": "2", "type": "EDGE", "properties": {"at": at}}]}
        ask = {"source": "0", "target": "2", "pattern": RISING, "semiring": "boolean"}
        assert semipath.provenance(graph, what_if=added, **ask).value is right


def test_unpadded_times_are_told_with_a_way_out(tmp_path):
    graph = semipath.read_graph(chain(tmp_path, ["9:05", "10:00"]))
    ask = {"source": "0", "target": "2", "semiring": "boolean"}
    assert "localtime" in semipath.provenance(graph, pattern=RISING, **ask).warnings[0]
    assert semipath.provenance(graph, pattern=". .[localtime(at) > localtime(prev.at)]", **ask).value
