"""GraphML, GML and NetworkX, held against NetworkX's own writers and readers."""

import ast

import networkx as nx
import pytest

from tests.formats.reading import edges, nodes, read, refusal, write


def network(kind=nx.MultiDiGraph):
    graph = kind()
    graph.add_node("007", name='Châtelet & "Co"', lat=48.5, hub=True)
    graph.add_node("lone", zip="75001")
    graph.add_edge("007", "7", type="BUS", time=5)
    graph.add_edge("007", "7", type="TRAM", time=1e-7)
    graph.add_edge("7", "7", time=float("inf"))
    return graph


def through(form, graph, tmp_path):
    if form == "networkx":
        return graph
    getattr(nx, f"write_{form}")(graph, tmp_path / "saved")
    return tmp_path / "saved"


@pytest.mark.parametrize("kind", [nx.MultiDiGraph, nx.MultiGraph])
@pytest.mark.parametrize("form", ["networkx", "graphml", "gml"])
def test_what_networkx_holds_and_writes(tmp_path, form, kind):
    notices = [] if kind is nx.MultiDiGraph else ["is undirected"]
    snapshot = read(through(form, network(kind), tmp_path), notices=notices)
    assert [(*edge[:3], edge[3]["time"]) for edge in edges(snapshot)] == [
        ("007", "7", "BUS", 5),
        ("007", "7", "TRAM", 1e-7),
        ("7", "7", "EDGE", float("inf")),
    ]
    found = {
        key: {name: value for name, value in data.items() if name != "gml_id"}
        for key, data in nodes(snapshot).items()
    }
    assert found == dict(network().nodes(data=True))


@pytest.mark.parametrize("form", ["networkx", "gml"])
def test_lists(tmp_path, form):
    graph = nx.DiGraph([("a", "b", {"costs": [1, 2]}), ("b", "c", {"costs": [3]})])
    assert [edge[3] for edge in edges(read(through(form, graph, tmp_path)))] == [
        {"costs": [1, 2]},
        {"costs": [3]},
    ]


def test_networkx_nodes_of_any_kind():
    graph = nx.DiGraph([((0, 1), 2)])
    graph.add_node(2, id="other", label="Stop")
    assert nodes(read(graph)) == {"(0, 1)": {}, "2": {"original_id": "other", ":": ["Stop"]}}
    assert "nodes 1 and '1' would both have the key '1'" in refusal(nx.DiGraph([(1, "1")]))
    assert nodes(read(nx.Graph())) == {}


def test_osmnx_export_equals_what_networkx_reads(data):
    path = data / "osm/tel-aviv.graphml.gz"
    snapshot, graph = read(path), nx.read_graphml(path)
    assert sorted(
        (a, b, values["length"], values["oneway"], str(values["osmid"]))
        for a, b, _, values in edges(snapshot)
    ) == sorted(
        (a, b, float(values["length"]), values["oneway"] == "True", values["osmid"])
        for a, b, values in graph.edges(data=True)
    )
    classes = [(kind, values["highway"]) for *_, kind, values in edges(snapshot)]
    assert all(
        kind.lower() in (highway if isinstance(highway, list) else [highway]) for kind, highway in classes
    )
    merged = [ast.literal_eval(text) for *_, text in graph.edges(data="highway") if text.startswith("[")]
    assert merged and sorted(highway for _, highway in classes if isinstance(highway, list)) == sorted(merged)
    assert (nodes(snapshot)["139693"]["lat"], nodes(snapshot)["139693"]["lon"]) == (32.0938395, 34.790572)


def graphml(tmp_path, body, keys="", prologue=""):
    return write(
        tmp_path, f'{prologue}<graphml>{keys}\n<graph edgedefault="directed">\n{body}</graph></graphml>'
    )


def test_graphml_defaults_nesting_captions_and_mixed_directions(tmp_path):
    keys = (
        '<key id="w" for="edge" attr.name="w" attr.type="double"><default>1</default></key>'
        '<key id="u" for="edge"/><key id="g" for="node" yfiles.type="nodegraphics"/>'
    )
    body = (
        '<node id="a" labels=":Stop:Hub"><data key="g"><y:Shape><y:Fill>x</y:Fill><y:NodeLabel>Arc</y:NodeLabel>'
        '</y:Shape></data><graph edgedefault="directed"><node id="b"/></graph></node>'
        '<edge source="a" target="b" label="BUS"><data key="u">12</data></edge>'
        '<edge source="b" target="a" directed="false"><data key="w">2</data></edge>'
    )
    snapshot = read(graphml(tmp_path, body, keys))
    assert nodes(snapshot) == {"a": {"name": "Arc", ":": ["Hub", "Stop"]}, "b": {}}
    assert edges(snapshot) == [
        ("a", "b", "BUS", {"w": 1, "u": 12, "label": "BUS"}),
        ("b", "a", "EDGE", {"w": 2}),
        ("a", "b", "EDGE", {"w": 2}),
    ]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<node id="a"/><node id="a"/>', "line 3, column 15: the node 'a' is declared twice"),
        ('<edge source="a"/>', "line 3, column 1: this <edge> has no target"),
        ('<node id="a"><data key="n">x</data></node>', "'x' is no int, which `n` is declared to be"),
        ("<hyperedge/>", "<hyperedge> cannot be read"),
        ("</graph><graph>", "a second <graph>"),
        ("<node>", "has no id"),
        ('<node id="a">', "not well-formed XML"),
    ],
)
def test_graphml_refusals(tmp_path, body, message):
    assert message in refusal(graphml(tmp_path, body, '<key id="n" attr.type="int"/>'))


def test_xml_entities_are_never_expanded(tmp_path):
    other = write(tmp_path, "private", "other.txt")
    for definition in ('"text"', f'SYSTEM "{other.as_uri()}"'):
        path = graphml(
            tmp_path,
            '<node id="a"><data key="k">&e;</data></node>',
            "",
            f"<!DOCTYPE graphml [<!ENTITY e {definition}>]>",
        )
        assert "the XML entity 'e' is not expanded" in refusal(path)


def test_gml_as_older_tools_write_it(tmp_path):
    content = """# parallel edges, with no word of it
    graph [ directed 1
      node [ id 1 label "Zürich" graphics [ x 1.5 ] ] node [ id 2 label "Zürich" ]
      edge [ source 1 target 2 value 2 ] edge [ source 1 target 2 note "a&copy=1 # [" ] ]"""
    snapshot = read(write(tmp_path, content))
    assert nodes(snapshot) == {"1": {"name": "Zürich", "graphics_x": 1.5}, "2": {"name": "Zürich"}}
    assert [edge[3] for edge in edges(snapshot)] == [{"value": 2}, {"note": "a&copy=1 # ["}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("graph [\n node [ id 1 ]", "line 1, column 1: this `[` is never closed"),
        ("graph [\n node [ id 1 ] edge [ source 1 target 2 ] ]", "line 2, column 16: no node has the id '2'"),
        ("graph [ node [ id 1 ] node [ id 1 ] ]", "declared twice"),
        ("graph [ node [ x 1 ] ]", "exactly one `id`"),
        ("graph [\n 5 ]", "line 2, column 2: '5 ]' is not a key"),
        ("graph [ ] graph [ ]", "holds 2 graphs"),
    ],
)
def test_gml_refusals(tmp_path, content, message):
    assert message in refusal(write(tmp_path, content))


def test_the_power_grid_equals_what_networkx_reads(data):
    path = data / "other/power-grid.gml"
    found = {frozenset(map(int, edge[:2])) for edge in edges(read(path, notices=["undirected"]))}
    assert found == set(map(frozenset, nx.read_gml(path, label="id").edges))


def test_what_is_said_of_a_port_is_not_said_of_its_node(tmp_path):
    body = (
        '<node id="a"><data key="size">9</data><port name="p"><data key="size">1</data><port name="q"/></port>'
        '</node><node id="b"/><edge source="a" sourceport="p" target="b"/>'
    )
    assert nodes(read(graphml(tmp_path, body))) == {"a": {"size": 9}, "b": {}}


def test_the_first_caption_in_yed_is_the_name(tmp_path):
    keys = '<key id="g" for="node" yfiles.type="nodegraphics"/><key id="e" for="edge" yfiles.type="edgegraphics"/>'
    body = (
        '<node id="a"><data key="g"><y:R><y:G><y:NodeLabel> </y:NodeLabel><y:NodeLabel>Yard<y:M/></y:NodeLabel></y:G>'
        '<y:G><y:NodeLabel>Folder 2</y:NodeLabel></y:G></y:R></data><graph><node id="a::n0"/></graph></node>'
        '<edge source="a" target="a::n0"><data key="e"><y:EdgeLabel>1</y:EdgeLabel><y:EdgeLabel>n</y:EdgeLabel>'
        "</data></edge>"
    )
    snapshot = read(graphml(tmp_path, body, keys))
    assert nodes(snapshot) == {"a": {"name": "Yard"}, "a::n0": {}}
    assert edges(snapshot)[0][3] == {"name": "1", "captions": ["1", "n"]}


def test_one_caption_is_a_property(tmp_path):
    assert (
        nodes(read(graphml(tmp_path, '<node id="a"><data key="label">Oak</data></node>')))["a"]["label"]
        == "Oak"
    )


def test_a_key_of_nodes_and_one_of_edges_may_share_their_id(tmp_path):
    keys = '<key id="k" for="node" attr.type="string"/><key id="k" for="edge" attr.type="int"/>'
    body = '<node id="a"><data key="k">05</data></node><edge source="a" target="a"><data key="k">05</data></edge>'
    snapshot = read(graphml(tmp_path, body, keys))
    assert (nodes(snapshot)["a"], edges(snapshot)[0][3]) == ({"k": "05"}, {"k": 5})


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["3.25E9", "x"], [3.25e9, "x"]),
        (["4E8", "1", "NaN"], [4e8, 1, None]),
        (["4E8", "B52"], ["4E8", "B52"]),
    ],
)
def test_powers_under_a_key_with_no_type(tmp_path, texts, expected):
    body = "".join(f'<edge source="a" target="a"><data key="k">{text}</data></edge>' for text in texts)
    assert read(graphml(tmp_path, f'<node id="a"/>{body}')).edge_column("k").to_list() == expected
