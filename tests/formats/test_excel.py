import datetime

import openpyxl
import pytest

from semipath.errors import LimitExceeded
from semipath.language.expressions.values import value_of
from tests.formats.reading import edges, nodes, read, refusal

LINKS = [["source", "target"], ["a", "b"]]


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_a_list_as_people_lay_it_out(tmp_path):
    rows = [
        [None, "Our network"],
        [],
        [None, "From ", "To", "Time", "Open", "Since", "Roles"],
        [None, "007", 7, 1.234, True, datetime.date(2024, 5, 31), '["a"]'],
        [],
        [None, 7, "NA", "2,5", False, None, None],
        [None, 123456789012, 1.5, 3, None, None, None],
    ]
    path = workbook(tmp_path, About=[["Read me"]], Data=rows)
    assert edges(read(path, notices=["sheet Data: the header is on row 3"])) == [
        (
            "007",
            "7",
            "EDGE",
            {"time": 1.234, "open": True, "since": value_of(datetime.date(2024, 5, 31)), "roles": ["a"]},
        ),
        ("7", "NA", "EDGE", {"time": 2.5, "open": False}),
        ("123456789012", "1.5", "EDGE", {"time": 3}),
    ]


def test_a_sheet_named_nodes_is_the_node_list(tmp_path):
    path = workbook(tmp_path, Nodes=[["id", "name"], ["a", 1984], ["b", "Bay"]], Sheet2=LINKS)
    assert nodes(read(path)) == nodes(read(path, path)) == {"a": {"name": "1984"}, "b": {"name": "Bay"}}


def test_several_lists_need_the_sheet(tmp_path):
    path = workbook(tmp_path, May=LINKS, June=[*LINKS, ["b", "c"]])
    assert "several sheets; its sheets are 'May', 'June'" in refusal(path)
    assert "has no sheet 'July'" in refusal(path, sheet="July")
    assert len(edges(read(path, sheet="June"))) == 2


def test_an_error_gives_the_sheet_and_the_row(tmp_path):
    path = workbook(tmp_path, Data=[[], *LINKS, [], ["b", None]])
    assert "book.xlsx, sheet Data, row 5, column 2 (target)" in refusal(path)


def test_an_id_that_excel_has_rounded_is_refused(tmp_path):
    assert "too long to be exact" in refusal(workbook(tmp_path, Data=[*LINKS, [12345678901234567890, "b"]]))


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1"])
def test_a_cell_with_no_value_is_told(tmp_path, cell):
    path = workbook(tmp_path, Data=[["source", "target", "time"], ["a", "b", cell]])
    assert edges(read(path, notices=["the cell C2"])) == [("a", "b", "EDGE", {})]


def test_a_far_cell_takes_no_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(LimitExceeded, match="reaches XFD1048576"):
        read(tmp_path / "far.xlsx")


def test_a_merged_cell_holds_in_every_row_that_it_covers(tmp_path):
    rows = [
        ["Parts"],
        ["source", "target", "grade", "n"],
        ["cart", "axle", "A", 2],
        [None, "bed"],
        ["axle", "nut"],
    ]
    book = openpyxl.load_workbook(workbook(tmp_path, Data=rows))
    for cells in ("A1:D1", "A3:A4", "C3:C5", "D3:D4"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "book.xlsx")
    assert edges(
        read(tmp_path / "book.xlsx", notices=["as a title", "row 3, column 4: the merged cell's 2"])
    ) == [
        ("cart", "axle", "EDGE", {"grade": "A", "n": 2}),
        ("cart", "bed", "EDGE", {"grade": "A", "n": 2}),
        ("axle", "nut", "EDGE", {"grade": "A"}),
    ]


def test_a_note_across_a_row_is_no_loop(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path, Data=[*LINKS, ["Closed lines"]]))
    book.active.merge_cells("A3:B3")
    book.save(tmp_path / "book.xlsx")
    assert "row 3, column 2 (target): the target is missing" in refusal(tmp_path / "book.xlsx")


def test_a_duration_is_seconds_and_a_time_of_day_is_text(tmp_path):
    spans = [datetime.timedelta(hours=26, seconds=1.5), datetime.timedelta(minutes=2), datetime.time(0, 3)]
    rows = [["source", "target", "takes", "at"], *(["a", "b", span, datetime.time(8, 5)] for span in spans)]
    found = [edge[3] for edge in edges(read(workbook(tmp_path, Data=rows)))]
    assert found == [{"takes": seconds, "at": "08:05:00"} for seconds in (93_601.5, 120, 180)]
