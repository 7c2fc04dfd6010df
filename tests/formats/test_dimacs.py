import pytest

from semipath.errors import LimitExceeded
from tests.formats.reading import edges, nodes, read, refusal, write


def test_arcs_between_comments_and_spaces(tmp_path):
    content = "c Städte\r\n\r\np sp 4 3\r\na 1 2 5\r\nc more\r\n a\t1  2 -1.5 \r\na 3 3 0".encode("cp1252")
    snapshot = read(write(tmp_path, content))
    assert [(*edge[:2], edge[3]["weight"]) for edge in edges(snapshot)] == [
        ("1", "2", 5),
        ("1", "2", -1.5),
        ("3", "3", 0),
    ]
    assert list(nodes(snapshot)) == ["1", "2", "3", "4"]


@pytest.mark.parametrize("content", ["p tw 2 1\n1 2\n", "p edge 2 1\ne 1 2\n"])
def test_undirected_forms(tmp_path, content):
    assert edges(read(write(tmp_path, content), notices=["is undirected"])) == [("1", "2", "EDGE", {})]


def test_a_graph_without_arcs(tmp_path):
    assert nodes(read(write(tmp_path, "p sp 1 0"))) == {"1": {}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a 1 2 3\n", "does not start with a problem line"),
        ("p sp 2 2\na 1 2 3\n", "announces 2 edges and holds 1"),
        ("c\np sp 2 1\n\na 1 3 3\n", "line 4, column 3: there is no node 3"),
        ("p sp 2 1\na 0 1 3\n", "line 2, column 2: there is no node 0"),
        ("p sp 2 1\na 1 2 x\n", "line 2: 'a 1 2 x' is not of the form `a FROM TO WEIGHT`"),
    ],
)
def test_refusals(tmp_path, content, message):
    assert message in refusal(write(tmp_path, content, "roads.gr"))


def test_a_long_file_keeps_its_line_numbers_and_its_last_weight(tmp_path):
    content = "c\np sp 2 150001\n" + "a 1 2 3\n" * 150_000
    assert "line 150003, column 2" in refusal(write(tmp_path, content + "a 3 1 3\n"))
    weights = read(write(tmp_path, content + "a 2 1 0.5\n")).edge_column("weight")
    assert weights.to_list() == [3] * 150_000 + [0.5]


def test_an_absurd_node_count_takes_no_memory(tmp_path):
    with pytest.raises(LimitExceeded, match="999,999,999,999 nodes"):
        read(write(tmp_path, "p sp 999999999999 0\n"))


def test_rome_arc_by_arc(data):
    arcs = [line.split() for line in (data / "roads/rome99.gr").read_text().splitlines() if line[:1] == "a"]
    assert edges(read(data / "roads/rome99.gr")) == [
        (a, b, "EDGE", {"weight": int(w)}) for _, a, b, w in arcs
    ]
