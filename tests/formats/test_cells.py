import math

import pytest

from tests.formats.reading import read, refusal, write


def column(tmp_path, cells, delimiter=",", title="x"):
    rows = [delimiter.join(["a", "b", '"' + cell.replace('"', '""') + '"']) for cell in cells]
    return write(tmp_path, "\n".join([delimiter.join(["source", "target", title]), *rows]))


def values(path, name="x", **options):
    return repr(read(path, **options).edge_properties[name].to_list())


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "-2", ""], [1, -2, None]),
        (["1", "2.5", ".5", "+3", "1e3", "4."], [1.0, 2.5, 0.5, 3.0, 1000.0, 4.0]),
        (["1.234", "5.678"], [1.234, 5.678]),
        (["9007199254740993", "0.5"], [9007199254740993, 0.5]),
        (["1", "NA", "n/a", "NaN", "null", "-", "\\N", "#N/A"], [1, *[None] * 7]),
        (["1", "Infinity", "-inf"], [1.0, math.inf, -math.inf]),
        (["NA", "FR", "\\N", "inf", "7E7", "true"], ["NA", "FR", None, "inf", "7E7", "true"]),
        (["TRUE", "false", "NA"], [True, False, None]),
        (["007", "08"], ["007", "08"]),
        (["123456789012345678901234567890"], ["123456789012345678901234567890"]),
        (["1,2", "1,2,3", "1,234"], ["1,2", "1,2,3", "1,234"]),
        (["192.168.100.200", "192.168.100.201"], ["192.168.100.200", "192.168.100.201"]),
        (["[1, 2]", "[0.5, 3]", '["a", "b"]', "['c']", "[]"], [[1, 2], [0.5, 3.0], ["a", "b"], ["c"], []]),
        (['[1, "Infinity"]', "[[60, 0.25], [90, 0.75]]"], [[1.0, math.inf], [[60.0, 0.25], [90.0, 0.75]]]),
        (["[draft]", "[" * 5000 + "]" * 5000], ["[draft]", "[" * 5000 + "]" * 5000]),
        (["=1+1", "2024-05-31", "12:30"], ["=1+1", "2024-05-31", "12:30"]),
    ],
)
def test_what_cells_spell(tmp_path, cells, expected):
    assert values(column(tmp_path, cells)) == repr(expected)


@pytest.mark.parametrize("stray", ["about 5", "#DIV/0!", "(2.5)", "2.5-", "5%", "007", "320 319 x"])
def test_a_stray_text_leaves_the_numbers_numbers_and_is_told(tmp_path, stray):
    notice = f"line 3, column 3 (x): '{stray}' is not a number"
    assert values(column(tmp_path, ["1", stray, "3"]), notices=[notice]) == repr([1, stray, 3])


@pytest.mark.parametrize(
    ("cell", "delimiter"), [("1,234", ","), ("1,234", ";"), ("1.234", ";"), ("1,234", "\t")]
)
def test_an_ambiguous_number_is_refused_until_the_mark_is_given(tmp_path, cell, delimiter):
    path = column(tmp_path, ["7", cell], delimiter)
    assert f"line 3, column 3 (x): '{cell}' may be 1234" in refusal(path)
    assert values(path, decimal=cell[1]) == "[7.0, 1.234]"
    assert values(path, decimal="," if cell[1] == "." else ".") == "[7, 1234]"


@pytest.mark.parametrize("mark", ".,")
def test_another_cell_settles_the_mark(tmp_path, mark):
    path = write(tmp_path, f"source;target;x;y\na;b;1{mark}234;0{mark}5\n")
    assert values(path) == "[1.234]"


def test_points_group_millions_where_commas_are_the_decimals(tmp_path):
    path = write(tmp_path, "source\ttarget\tx\ty\na\tb\t1.234.567\t0,5\n")
    assert values(path, notices=["read as 1234567"]) == "[1234567]"


def test_a_table_with_both_marks_settles_nothing(tmp_path):
    assert "'1.234' may be" in refusal(write(tmp_path, "source;target;x;y;z\na;b;1.234;0,5;0.5\n"))
    assert "'1.234' may be" in refusal(write(tmp_path, 'source,target,x,y\na,b,1.234,"1,2"\n'))


def test_a_decimal_comma_between_commas_is_told(tmp_path):
    assert values(column(tmp_path, ["1,5", "2"]), notices=["'1,5' was read as 1.5"]) == "[1.5, 2.0]"


def test_names_are_text(tmp_path):
    assert values(column(tmp_path, ["1984", "NA", "true"], title="name"), "name") == "['1984', 'NA', 'true']"


@pytest.mark.parametrize(
    ("title", "cells", "expected"),
    [
        ("x:string", ["1", "1,5"], ["1", "1,5"]),
        ("x:int", ["007", ""], [7, None]),
        ("x:double", ["1", "2"], [1.0, 2.0]),
        ("x:boolean", ["true", "0"], [True, False]),
        ("x:long[]", ["1;2", "3"], [[1, 2], [3]]),
        ("x:string[]", ["a;b"], [["a", "b"]]),
    ],
)
def test_a_declared_kind_decides(tmp_path, title, cells, expected):
    assert values(column(tmp_path, cells, title=title)) == repr(expected)


@pytest.mark.parametrize("kind", ["int", "float", "boolean", "int[]"])
def test_a_cell_of_another_kind_than_declared_is_refused(tmp_path, kind):
    message = refusal(column(tmp_path, ["1", "soon"], title=f"x:{kind}"))
    assert f"line 3, column 3 (x:{kind}): 'soon' is no {kind}" in message


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["45%", "1.1 %", "-2%", "n/a", ""], [0.45, 0.011, -0.02, None, None]),
        (["12,5%", "100%"], [0.125, 1.0]),
        (["45%", "0", "0.25", "1"], [0.45, 0.0, 0.25, 1.0]),
        (["cotton 45%", "wool", "silk", "5%"], ["cotton 45%", "wool", "silk", "5%"]),
    ],
)
def test_percentages(tmp_path, cells, expected):
    assert values(column(tmp_path, cells, ";")) == repr(expected)


def test_a_percentage_beside_a_number_that_may_lack_its_sign_is_told(tmp_path):
    assert values(column(tmp_path, ["45%", "55"]), notices=["'45%' is not a number"]) == "['45%', 55]"
