"""Files from SciPy, NetworkX, Gephi and Cytoscape, held against what was written."""

import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from semipath.errors import SemipathError
from semipath.formats.reader import read_snapshot
from tests.formats.reading import edges, nodes, read, refusal, write


@pytest.mark.parametrize("store", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("scale", [1, 0.37])
@pytest.mark.parametrize("symmetry", ["general", "oblong", "symmetric", "skew-symmetric"])
def test_matrix_market_equals_what_scipy_wrote(tmp_path, store, scale, symmetry):
    chance = np.random.default_rng(5)
    matrix = scale * chance.integers(-9, 9, (7, 7)) * (chance.random((7, 7)) < 0.3)
    forms = {"oblong": matrix[:4], "symmetric": matrix + matrix.T, "skew-symmetric": matrix - matrix.T}
    matrix = forms.get(symmetry, matrix)
    scipy.io.mmwrite(tmp_path / "m.mtx", store(matrix), symmetry=symmetry.replace("oblong", "general"))
    notices = {"oblong": ["id spaces"], "symmetric": ["is undirected"]}.get(symmetry, [])
    snapshot, found = read(tmp_path / "m.mtx", notices=notices), np.zeros(matrix.shape)
    for a, b, _, values in edges(snapshot):
        found[int(a.removeprefix("row:")) - 1, int(b.removeprefix("column:")) - 1] += values["weight"]
    assert found == pytest.approx(np.tril(matrix) if symmetry == "symmetric" else matrix)
    assert len(nodes(snapshot)) == (11 if symmetry == "oblong" else 7)


BANNER = "%%MatrixMarket matrix coordinate integer general\n% note\n"


def test_the_size_line_is_never_an_edge(tmp_path):
    path = write(tmp_path, BANNER + "4 4 1\n1 4 9\n")
    assert edges(read(path, format="csv", columns="source,target,km")) == [("1", "4", "EDGE", {"km": 9})]
    pattern = write(tmp_path, BANNER.replace("integer", "pattern") + "4 4 1\n1\t4\n")
    assert edges(read(pattern)) == [("1", "4", "EDGE", {})]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BANNER + "4 4 2\n1 4 9\n", "announces 2 entries and holds 1"),
        (BANNER + "4 4 1\n1 5 9\n", "line 4, column 2 (target): '5' is not from 1 to 4"),
        (BANNER + "4 4\n", "line 3: the sizes are not of the form"),
        (BANNER.replace("integer", "complex") + "1 1 0\n", "complex numbers are not read"),
    ],
)
def test_matrix_market_refusals(tmp_path, content, message):
    assert message in refusal(write(tmp_path, content))


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_what_write_edgelist_writes(tmp_path, delimiter):
    graph = nx.MultiDiGraph()
    graph.add_edge("x", "007")
    graph.add_edge("x", "007", weight=np.float64(2.5), note="a, {b} c", type="BUS")
    graph.add_edge("007", 7, weight=float("inf"), stops=[1, 2])
    nx.write_edgelist(graph, tmp_path / "saved", delimiter=delimiter)
    assert edges(read(tmp_path / "saved")) == edges(read(graph))


def test_what_write_weighted_edgelist_writes(tmp_path):
    nx.write_weighted_edgelist(nx.DiGraph([("x", "y", {"weight": 3})]), tmp_path / "g.edgelist")
    assert edges(read(tmp_path / "g.edgelist", notices=["source,target,weight"])) == [
        ("x", "y", "EDGE", {"weight": 3})
    ]


@pytest.mark.parametrize("line", ["New York Rome {}", "x y {'w': open('f')}"])
def test_an_edgelist_that_cannot_be_read_back(tmp_path, line):
    assert "line 2" in refusal(write(tmp_path, f"x y {{}}\n{line}\n"))


def test_sif(tmp_path):
    snapshot = read(write(tmp_path, "p53 binds mdm2 atm\nlone\n", "g.sif"))
    assert edges(snapshot) == [("p53", "mdm2", "binds", {}), ("p53", "atm", "binds", {})]
    assert "lone" in nodes(snapshot)


@pytest.mark.parametrize("spell", [str.lower, str.upper, str.title])
def test_gephi_s_directions(tmp_path, spell):
    def saved(*kinds):
        rows = "".join(f"{row},{row + 1},{spell(kind)},5\n" for row, kind in enumerate(kinds))
        return write(tmp_path, "Source,Target,Type,Weight\n" + rows)

    mixed = edges(read(saved("undirected", "directed")))
    assert [(a + b, values["weight"]) for a, b, _, values in mixed] == [("01", 5), ("12", 5), ("10", 5)]
    assert len(edges(read(saved("undirected", "undirected"), notices=["is undirected"]))) == 2


def test_gephi_s_label_is_a_caption(tmp_path):
    listed = write(tmp_path, "Id,Label\n0,Oak\n1,Yew\n", "n.csv")
    assert nodes(read(write(tmp_path, "Source,Target\n0,1\n"), listed))["1"]["label"] == "Yew"


@pytest.mark.parametrize(("whole", "expected"), [("", ["12", "23", "32"]), ("directed 1", ["12", "23"])])
def test_gml_with_a_direction_on_an_edge(tmp_path, whole, expected):
    content = f"""graph [ {whole} node [ id 1 ] node [ id 2 ] node [ id 3 ]
      edge [ source 1 target 2 directed 1 ] edge [ source 2 target 3 ] ]"""
    assert [a + b for a, b, *_ in edges(read(write(tmp_path, content)))] == expected


@pytest.mark.parametrize(
    "content",
    [
        BANNER + "4 4 1\n1 4 9\n",
        "%%MatrixMarket matrix array real skew-symmetric\n2 2\n1.5\n",
        "% bip positive\n% 1 1 1\n1 1 2 3\n",
        "# a b c\n3 2\n1 2 {'w': 1}\n",
        "x y {'w': [1]}\n",
        '{"type":"relationship","id":"1","label":"T","properties":{"a":[1]},"start":{"id":"0"},"end":{"id":"1"}}',
        "_id,_labels,id,_start,_end,_type,p\n1,:A,x,,,,\n,,,1,1,T,5%\n",
        'from,to,parent,child\n"""a""",2020,"""c""",null\n',
    ],
)
def test_damage_is_read_or_refused_and_never_crashes(tmp_path, content):
    chance, refused = np.random.default_rng(len(content)), 0
    for _ in range(60):
        damaged = content
        for start in chance.integers(len(content), size=chance.integers(1, 3)):
            piece = chance.choice(["", "\n", '"', "-", "9" * 20, "0", " ", ",", "{", "#", "%"])
            damaged = damaged[:start] + piece + damaged[start + chance.choice([0, 1, 5]) :]
        with warnings.catch_warnings(action="ignore"):
            try:
                read_snapshot(write(tmp_path, damaged))
            except SemipathError:
                refused += 1
    assert 0 < refused < 60
