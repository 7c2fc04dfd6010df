"""Facts files in, and Soufflé's files and tables out."""

import csv

import pytest

from semipath import datalog
from semipath.errors import FileError, InvalidValue, ProgramError
from tests.support.graphs import graph_of

CLOSURE = """
.decl edge, path(x: symbol, y: symbol)
.input edge
.output path
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
"""


@pytest.fixture
def run(tmp_path):
    """Runs a program on the facts of `edge`, and returns the text of path.csv."""

    def run(facts, program=CLOSURE, graph=None, **fields):
        (tmp_path / "edge.facts").write_bytes(facts if isinstance(facts, bytes) else facts.encode())
        datalog(graph, program, facts=tmp_path, output=tmp_path / "out", **fields)
        return (tmp_path / "out/path.csv").read_text()

    return run


def test_without_a_semiring_the_files_are_souffles(run):
    assert run('\ufeffa b\t"é"\r\n\r\n"é"\tNULL\r\na b\t"é"') == '"é"\tNULL\na b\t"é"\na b\tNULL\n'
    assert run("") == ""


@pytest.mark.parametrize(
    ("semiring", "first", "second", "product"),
    [
        ("boolean", "true", "1", "true"),
        ("counting", "9007199254740993", "1", "9007199254740993"),
        ("tropical", "0.1", "0.2", "0.3"),
        ("tropical", "1e3", "0", "1000"),
        ("tropical", str(2**53 - 1), "2", f"{2**53 + 1}"),
        ("widest", "Infinity", "Infinity", "Infinity"),
        ({"name": "top_k", "k": 2}, "[1, 5]", "2", "[3,7]"),
        ({"name": "security", "levels": ["1", "top secret"]}, "1", "top secret", "top secret"),
        ("pareto", "1\t2\t3", "[1, 1, 1]", "[[2,3,4]]"),
        ("sorp", "road", "", '[["edge(\\"b\\", \\"c\\")","road"]]'),
    ],
)
def test_a_further_column_is_the_value(run, semiring, first, second, product):
    assert f"a\tc\t{product}\n" in run(f"a\tb\t{first}\nb\tc\t{second}\n", semiring=semiring)


@pytest.mark.parametrize("option", ["", '(rfc4180=true, delimiter="\\t")'])
@pytest.mark.parametrize(
    "facts",
    [
        "a\t\xe9\t1\r\xe9\tc\t2\r",
        " a \t\xe9\xa0\t 1\n\xe9\t c\t2 \n",
        "a\t\xe9\t1\t\n\t\t\n \t\n\xe9\tc\t2\t\n\t\t\n",
        "a\te\u0301\t1\n\xe9\tc\t2\n",
        "a\t\xe9\t1\r\n\xe9\tc\t2\r\n".encode("utf-16"),
    ],
)
def test_files_as_people_save_them(run, facts, option):
    program = CLOSURE.replace(".input edge", f".input edge{option}")
    assert run(facts, program, semiring="tropical") == "a\tc\t3\na\t\xe9\t1\n\xe9\tc\t2\n"


def test_a_row_of_tabs_is_no_tuple_unless_the_file_is_verbatim(run):
    assert run("a\tb \n\t\n") == "a\tb\n"
    assert run("a\tb \n\t\n", CLOSURE.replace(".input edge", ".input edge(verbatim=true)")) == "\t\na\tb \n"


@pytest.mark.parametrize("in_file", ["\xe9", "e\u0301"])
@pytest.mark.parametrize("in_program", ["\xe9", "e\u0301"])
def test_the_program_finds_a_symbol_however_each_stores_its_accent(run, in_file, in_program):
    assert "a\tz\n" in run(f"a\t{in_file}\n", CLOSURE + f'path(x, "z") :- edge(x, "{in_program}").')


@pytest.mark.parametrize("last", ["Total\t\t3", "\t\t3", "Sum\tall\t3", "Total\t\t"])
def test_a_row_of_totals_is_refused(run, last):
    with pytest.raises(FileError, match="line 3, holds totals"):
        run(f"a\tb\t1\nb\tc\t2\n{last}\n", semiring="tropical")
    assert "c\ttotal\t7\n" in run("a\tb\t1\nb\tc\t2\nc\ttotal\t7\n", semiring="tropical")


@pytest.mark.parametrize(
    ("semiring", "line"),
    [("tropical", "b\tc\t"), ("tropical", "b\tc"), ("pareto", "b\tc"), ("viterbi", "b\tc\t ")],
)
def test_a_forgotten_value_is_an_error(run, semiring, line):
    with pytest.raises(InvalidValue, match="line 2, has no value"):
        run(f"a\tb\t1\n{line}\n", semiring=semiring)
    assert "a\tc\t6\n" in run(f"a\tb\t1\n{line}\n", semiring="tropical", default_weight=5)
    assert "a\tc\t0.5\n" in run("a\tb\t0.5\nb\tc\n", semiring="viterbi")


@pytest.mark.parametrize(
    ("symbol", "written"),
    [
        ("=1+1", "'=1+1"),
        ("@x", "'@x"),
        ("a,=B1", "a,'=B1"),
        ('"=1"', '\'"=1"'),
        ("-5", "-5"),
        ("f(a,-1)", "f(a,-1)"),
    ],
)
def test_no_cell_is_a_formula_unless_asked(run, tmp_path, symbol, written):
    assert run(f"{symbol}\tb\t-2\n", semiring="shortest") == f"{written}\tb\t-2\n"
    warnings = datalog(None, CLOSURE, facts=tmp_path, output=tmp_path, semiring="shortest").warnings
    assert len(warnings) == (symbol != written) and all("verbatim=true" in each for each in warnings)
    assert (
        run(f"{symbol}\tb\n", CLOSURE.replace(".output path", ".output path(verbatim=true)"))
        == f"{symbol}\tb\n"
    )
    assert run("=1\tb\n", CLOSURE.replace(".output path", ".output path(rfc4180=true)")) == '"\'=1","b"\n'


def test_repeated_facts_add_up_and_a_default_fills_in(run):
    program = ".decl edge, path(x: symbol, y: symbol) .input edge .output path path(x, y) :- edge(x, y)."
    assert run("a\tb\t2\na\tb\nb\tc\t0\n", program, semiring="counting", default_weight=5) == "a\tb\t7\n"


def test_a_plain_run_ignores_costs_with_a_warning(run, tmp_path):
    assert run("a\tb\t0\nb\tc\t7\n") == "a\tb\na\tc\nb\tc\n"
    assert "ignored" in datalog(None, CLOSURE, facts=tmp_path).warnings[0]
    assert run("a\tb\tfalse\nb\tc\ttrue\n") == "b\tc\n"


def test_values_of_files_and_of_the_graph_meet(run):
    program = CLOSURE + "path(x, y) :- edge(x, z), R(z, y)."
    graph = graph_of([(2, "R", 3, 0.25), (2, "S", 3, -1), (2, "R", 4, 1)])
    assert (
        run("1\t2\t0.5\n", program, graph, semiring="tropical", weight="w")
        == "1\t2\t0.5\n1\t3\t0.75\n1\t4\t1.5\n"
    )


@pytest.mark.parametrize(
    ("facts", "error", "words"),
    [
        ("1\t2\n\n3 4\n", FileError, "line 3, has 1 of the 2 columns"),
        ("1\t2\n3\tfour\n", FileError, "line 2, has 'four' for `y`"),
        (f"{2**63}\t2\n", FileError, "line 1, .* 64 bits"),
        (b"1\t2\n\xff\t2\n", FileError, "line 2, is not UTF-8"),
        ("1\t2\t1\n1\t3\t-1\n", InvalidValue, "line 2, has the value '-1'"),
        ("1\t2\tNaN\n", InvalidValue, "line 1, has the value 'NaN'"),
    ],
)
def test_a_bad_line_is_named(run, facts, error, words):
    with pytest.raises(error, match=words):
        run(facts, CLOSURE.replace("symbol", "number"), semiring="tropical")


def test_a_missing_file_is_named_and_none_is_read_unasked(tmp_path, monkeypatch):
    with pytest.raises(FileError, match=r"edge\.facts"):
        datalog(None, CLOSURE, facts=tmp_path)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edge.facts").write_text("a\tb\n")
    with pytest.raises(ProgramError, match="folder of `facts`"):
        datalog(None, CLOSURE)
    assert datalog(graph_of([(1, "R", 2, 1)]), CLOSURE + '.output edge(filename="x")').sizes == {
        "path": 0,
        "edge": 0,
    }
    assert [path.name for path in tmp_path.iterdir()] == ["edge.facts"]


def test_options_numbers_and_the_empty_tuple(tmp_path):
    numbers = [-(2**63), -10, 0, 9, 10, 10**18, 2**63 - 1]
    (tmp_path / "in.csv").write_text("n, s\n" + "".join(f"{number}, x\n" for number in numbers[::-1]))
    (tmp_path / "yes.facts").write_text("()\n")
    program = """
    .decl a(n: number, s: symbol) .decl yes, no()
    .input a(IO=file, filename="in.csv", delimiter=", ", headers=true) .input yes
    .output a(delimiter="|", headers=true) .output yes, no .output yes(IO=stdout) .printsize a"""
    answer = datalog(None, program, facts=tmp_path, output=tmp_path, limit=1)
    assert (tmp_path / "a.csv").read_text() == "n|s\n" + "".join(f"{number}|x\n" for number in numbers)
    assert [(tmp_path / name).read_text() for name in ("yes.csv", "no.csv")] == ["()\n", ""]
    rule, double = "-" * 15, "=" * 15
    assert "".join(answer.report()) == f"a\t7\n{rule}\nyes\nvalue\n{double}\n()\ttrue\n{double}\n"


def test_a_symbol_that_would_break_its_line_leaves_the_old_file(run, tmp_path):
    before = run("a\tb\n")
    with pytest.raises(FileError, match="break its line"):
        run("a\tb\n", CLOSURE + r'path("c\td", "e").')
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == [before]


def test_a_large_relation_is_written_whole_and_in_order(run):
    program = """
    .decl n(x: number) .decl path(x: number, y: number) .output path
    n(0). n(x + 1) :- n(x), x < 399.
    path(x, y) :- n(x), n(y)."""
    lines = run("", program, semiring="tropical").splitlines()
    assert lines == [f"{x}\t{y}\t0" for x in range(400) for y in range(400)]


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_rfc4180_reads_and_writes_what_the_csv_module_does(tmp_path, delimiter):
    rows = [["", "1", "2"], ['say "no"', "2", "3"], ["two\nlines", "3", "4"], ["x, y; z", "4", "5"]]
    with (tmp_path / "a.facts").open("w", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([["s", "n", "value"], *rows])
    options = f'delimiter="{delimiter}", ' * (delimiter != ",") + "rfc4180=true"
    program = f".decl a(s: symbol, n: number) .input a({options}, headers=true) .output a({options})"
    datalog(None, program, facts=tmp_path, output=tmp_path, semiring="tropical")
    with (tmp_path / "a.csv").open(newline="") as file:
        assert list(csv.reader(file, delimiter=delimiter)) == rows
    (tmp_path / "a.facts").write_text(f's\n"a\nb"{delimiter}1\n"open{delimiter}2\n')
    with pytest.raises(FileError, match="line 4, has a quote that opens a field"):
        datalog(None, program, facts=tmp_path)


def test_two_outputs_that_are_one_file_are_refused(tmp_path):
    """As `a` and `A` are where names ignore case."""
    (tmp_path / "b.csv").symlink_to("a.csv")
    program = ".decl a(x: number) .decl b(x: number) .output a .output b a(1). b(2)."
    with pytest.raises(FileError, match="are one file"):
        datalog(None, program, output=tmp_path)
    assert (tmp_path / "a.csv").read_text() == "1\n"
