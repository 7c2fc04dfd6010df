import datetime

import openpyxl
import pytest

from semipath.errors import LimitExceeded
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
        ("007", "7", "EDGE", {"time": 1.234, "open": True, "since": "2024-05-31", "roles": ["a"]}),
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
