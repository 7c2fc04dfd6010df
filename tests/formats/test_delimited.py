import csv
import io
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.reading import edges, read, refusal, write

CLEAN = """source,target,type,time,metres,note
Châtelet,007,METRO,95.5,738,"fast, direct"
007,7,METRO,123.25,1738,
7,NA,BUS,-2.5,12906,café
"""
EDGES = [
    ("Châtelet", "007", "METRO", {"time": 95.5, "metres": 738, "note": "fast, direct"}),
    ("007", "7", "METRO", {"time": 123.25, "metres": 1738}),
    ("7", "NA", "BUS", {"time": -2.5, "metres": 12906, "note": "café"}),
]
HEADER, BODY = CLEAN.split("\n", 1)
ROWS = list(csv.reader(io.StringIO(CLEAN)))


def saved(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


SEMICOLONS = saved(ROWS, delimiter=";")
SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Excel's Unicode text": saved(ROWS, delimiter="\t").encode("utf-16"),
    "accents apart": unicodedata.normalize("NFD", CLEAN),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n  \n") + ",,,,,\n,,\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "comments": f"# Exported: today, by me\n{CLEAN}# the end\n",
    "semicolons": SEMICOLONS,
    "bars": saved(ROWS, delimiter="|"),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "all quoted": saved(ROWS, quoting=csv.QUOTE_ALL),
    "padded": "\n".join(" , ".join(f'"{cell}"' for cell in row) for row in ROWS),
    "padded within quotes": saved([[f" {cell} " for cell in row] for row in ROWS]),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in the header": f"{HEADER},\n{BODY}",
    "trailing separator in the body": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "capitals": f"{HEADER.upper()}\n{BODY}",
    "title case": f"{HEADER.title()}\n{BODY}",
    "columns reversed": saved([row[::-1] for row in ROWS]),
    "header repeated": CLEAN.replace("007,7", f"{HEADER}\n007,7"),
    "exponents": CLEAN.replace("95.5", "9.55E+01"),
    "typographic minus": CLEAN.replace("-2.5", "\u22122.5"),
    "full-width digits": CLEAN.replace("95.5", "\uff19\uff15.\uff15"),
}
SAME_WITH_NOTICE = {
    "cp1252": (CLEAN.encode("cp1252"), "read as cp1252, which gives 'Châtelet'"),
    "title": ("Links from here to there\n\n" + CLEAN, "header is on line 3"),
    "group names": ("Ends,,,Values,,\n" + CLEAN, "header is on line 2"),
    "short rows": (CLEAN.replace("1738,", "1738"), "line 3 has fewer than 6 cells"),
    "thousands commas": (
        CLEAN.replace("1738", '"1,738"'),
        "line 3, column 5 (metres): '1,738' was read as 1738",
    ),
    "thousands points": (SEMICOLONS.replace(".", ",").replace("1738", "1.738"), "'1.738' was read as 1738"),
    "thousands points between tabs": (
        saved(ROWS, delimiter="\t").replace(".", ",").replace("1738", "1.738"),
        "'1.738' was read as 1738",
    ),
    "thousands spaces": (SEMICOLONS.replace("12906", "12\u202f906"), "'12 906' was read as 12906"),
}
REFUSED = {
    "empty": ("", "edges.csv is empty"),
    "no target": (CLEAN.replace("007,7", "007,"), "line 3, column 2 (target): the target is missing"),
    "no type": (CLEAN.replace("BUS", ""), "line 4, column 3 (type): the type is missing"),
    "units": (f"{HEADER}\n,,,s,m,\n{BODY}", "line 2, column 1 (source)"),
    "totals": (CLEAN + "Total,all,all,216.25,15382,\n", "line 5, column 1 (source): this row holds totals"),
    "surplus cell": (CLEAN.replace("café", "café,x"), "line 4, column 7: 'x' lies beyond"),
    "unnamed column": (
        CLEAN.replace(",note", ","),
        "line 2, column 6: 'fast, direct' is in a column with no name",
    ),
    "twin columns": (CLEAN.replace("metres", "time"), "columns 4 and 5 are both 'time'"),
    "open quote": (CLEAN.replace('direct"', "direct"), "line 2, column 6: a quote opens"),
    "inner quote": (CLEAN.replace("café", '"a "b" c"'), "line 4, column 6: a quote opens"),
    "data above the header": (BODY + CLEAN, "line 1 looks like data, but the header is on line 4"),
    "stray byte": (CLEAN.encode().replace(b"caf\xc3\xa9", b"caf\xe9"), "line 4, character 24: the byte 0xE9"),
    "Cyrillic": ("source,target\nМосква,Тверь\n".encode("cp1251"), "line 2, character 1"),  # noqa: RUF001
    "Polish": ("source,target\nWrocław,Łódź\n".encode("cp1250"), "`encoding` (--encoding)"),
    "Turkish": ("source,target\nŞişli,Taksim\n".encode("cp1254"), "`encoding` (--encoding)"),
    "binary": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\0\0\0\x01", "is not text"),
}


@pytest.mark.parametrize("form", SAME)
def test_each_way_of_saving_gives_the_clean_result(tmp_path, form):
    assert edges(read(write(tmp_path, SAME[form]))) == EDGES


@pytest.mark.parametrize("form", SAME_WITH_NOTICE)
def test_an_assumption_is_told(tmp_path, form):
    content, notice = SAME_WITH_NOTICE[form]
    assert edges(read(write(tmp_path, content), notices=[notice])) == EDGES


@pytest.mark.parametrize("form", REFUSED)
def test_a_refusal_gives_the_place_and_the_cause(tmp_path, form):
    content, message = REFUSED[form]
    assert message in refusal(write(tmp_path, content))


def test_letters_that_code_pages_share_may_mix(tmp_path):
    path = write(tmp_path, "source,target\nGöçmen,Zoë\n".encode("cp1254"))
    assert edges(read(path, notices=["read as cp1252"])) == [("Göçmen", "Zoë", "EDGE", {})]


def test_the_encoding_may_be_given(tmp_path):
    path = write(tmp_path, "source,target\nWrocław,Łódź\n".encode("cp1250"))
    assert edges(read(path, encoding="cp1250")) == [("Wrocław", "Łódź", "EDGE", {})]
    assert "line 2, character 5: this is not ascii text" in refusal(path, encoding="ascii")


@pytest.mark.parametrize("filler", ["", ",,\n", "  \n", "# a remark\n"])
def test_lines_are_counted_through_empty_rows_and_cells_of_several_lines(tmp_path, filler):
    content = f'\nsource,target,note\na,b,"one\ntwo"\n\n{filler}source,target,note\nc,,x\n'
    assert f"line {len(content.splitlines())}, column 2" in refusal(write(tmp_path, content))


def test_quotes_that_enclose_nothing_are_text_between_tabs(tmp_path):
    path = write(tmp_path, 'source\ttarget\n"Al" Y\tb\nb\t"c\nc\td\n')
    assert [edge[:2] for edge in edges(read(path, notices=["kept as text"]))] == [
        ('"Al" Y', "b"),
        ("b", '"c'),
        ("c", "d"),
    ]


def test_columns_aligned_with_spaces(tmp_path):
    path = write(tmp_path, "% a remark\n  1    2  0.5\n# another one\n 10   20  1.5 \n")
    assert edges(read(path, columns="source,target,p")) == [
        ("1", "2", "EDGE", {"p": 0.5}),
        ("10", "20", "EDGE", {"p": 1.5}),
    ]


def test_a_long_cell_and_an_id_like_a_comment(tmp_path):
    path = write(tmp_path, f"source,target,shape\n#a,b,{'x' * 2_000_000}\n# b,c,y\n")
    assert [(edge[0], len(edge[3]["shape"])) for edge in edges(read(path))] == [("#a", 2_000_000), ("# b", 1)]


cell = st.text('ab0#,;|\t" \né', min_size=1, max_size=5).map(str.strip).filter(bool)


# An id in quotes of its own is how Neo4j Browser writes text.
cell = cell.filter(lambda text: len(text) < 3 or not text[0] == text[-1] == '"')


@settings(max_examples=150)
@given(st.lists(st.tuples(cell, cell), max_size=5), st.sampled_from(",;\t|"), st.booleans(), st.booleans())
def test_what_the_csv_module_writes_reads_back(tmp_path_factory, rows, delimiter, quote_all, ragged):
    quoting = csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL
    content = saved([("source", "target"), *rows], delimiter=delimiter, quoting=quoting) + " \n" * ragged
    path = write(tmp_path_factory.getbasetemp(), content)
    assert [edge[:2] for edge in edges(read(path))] == rows
