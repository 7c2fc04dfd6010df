"""JSON's lists are read, and other formats are refused with a line that reads them."""

import json
import pickle
import re
import sqlite3
from contextlib import closing

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import yaml

import semipath
from tests.formats.reading import edges, nodes, read, refusal, write

LINKS = [{"source": "a", "target": "b", "km": 2}, {"source": "b", "target": "c", "km": 3.5, "type": "T"}]
EDGES = [("a", "b", "EDGE", {"km": 2}), ("b", "c", "T", {"km": 3.5})]
NODES = [{"id": key} for key in "abc"]


def dumped(tmp_path, document, name="g.json"):
    return write(tmp_path, json.dumps(document, indent=1), name)


@pytest.mark.parametrize(
    "document",
    [
        LINKS,
        {"count": 2, "rows": LINKS},
        {"nodes": NODES, "links": LINKS},
        {"nodes": ["a", "b", "c"], "edges": LINKS},
        {"nodes": [node | {"type": "node"} for node in NODES], "edges": LINKS},
        {"graph": {"nodes": {key: {} for key in "abc"}, "edges": LINKS}},
        {
            "elements": {
                "nodes": [{"data": node} for node in NODES],
                "edges": [{"data": link} for link in LINKS],
            }
        },
        {"nodes": NODES, "links": [LINKS[n] | {"source": n, "target": n + 1} for n in (0, 1)]},
        {
            "nodes": [{"name": key} for key in "abc"],
            "links": [LINKS[n] | {"source": n, "target": n + 1} for n in (0, 1)],
        },
        {"nodes": NODES, "links": [LINKS[n] | {"source": NODES[n], "target": NODES[n + 1]} for n in (0, 1)]},
    ],
)
def test_the_usual_layouts(tmp_path, document):
    assert edges(read(dumped(tmp_path, document))) == EDGES


def test_a_record_on_each_line_with_a_node_list_and_the_option(tmp_path):
    path = write(tmp_path, '{"a": 1, "b": 2, "at": "28/01/2024"}\n\n{"a": 2, "b": 1}\n', "g.jsonl")
    listed = dumped(tmp_path, [{"id": 1, "labels": ["P"]}, {"id": 2, "age": 7}])
    assert "source=NAME" in refusal(path)
    snapshot = read(path, listed, columns="source=a,target=b")
    assert nodes(snapshot) == {"1": {":": ["P"]}, "2": {"age": 7}}
    assert snapshot.edge_column("at").value(0).iso() == "2024-01-28"


@pytest.mark.parametrize("key", ["links", "edges"])
@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph])
def test_node_link_json_equals_the_networkx_graph(tmp_path, key, kind):
    graph, random = kind(), nx.gnm_random_graph(12, 30, seed=1, directed=True)
    graph.add_nodes_from((node, {"size": node / 2}) for node in reversed(list(random)))
    graph.add_edges_from((a, b, {"w": a * b}) for a, b in random.edges)
    notices = [] if graph.is_directed() else ["undirected"]
    found = read(dumped(tmp_path, nx.node_link_data(graph, edges=key)), notices=notices)
    right = read(graph, notices=notices)
    assert (edges(found), nodes(found)) == (edges(right), nodes(right))


def test_wrapped_properties_and_a_graph_with_no_links(tmp_path):
    listed = [{"id": "n0", "labels": ["Town"], "properties": {"id": 5, "name": "Lund"}, "style": {}}]
    snapshot = read(dumped(tmp_path, {"nodes": listed, "relationships": []}))
    assert nodes(snapshot) == {"n0": {"original_id": 5, "name": "Lund", ":": ["Town"]}}


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ([LINKS[0], {"source": "a"}], "record 2, column 2 (target): the target is missing"),
        ([LINKS[0], 7], "record 2 is no edge"),
        ({"a": ["b"], "b": []}, "Write its edges as"),
    ],
)
def test_faults_are_named(tmp_path, document, words):
    assert words in refusal(dumped(tmp_path, document))


def to_sqlite(path):
    with closing(sqlite3.connect(path)) as database:
        pd.DataFrame(LINKS[:1]).to_sql("edges", database)


def to_npy(path):
    with path.open("wb") as file:
        np.save(file, np.array([[0, 1], [0, 0]]))


def as_json(document):
    return lambda path: path.write_text(json.dumps(document))


AB = nx.DiGraph([("a", "b")])
RELATION = {"spdxElementId": "a", "relatedSpdxElement": "b", "relationshipType": "DEPENDS_ON"}
OTHERS = {
    "Pajek": lambda path: nx.write_pajek(AB, path),
    "GEXF": lambda path: nx.write_gexf(AB, path),
    "DOT": lambda path: path.write_text("digraph G {\n a -> b\n}\n"),
    "adjacency list": lambda path: nx.write_adjlist(AB, path),
    "adjacency matrix": lambda path: path.write_text(",a,b\na,0,1\nb,0,0\n"),
    "adjacency JSON": as_json(nx.adjacency_data(AB)),
    "CycloneDX": as_json(
        {"bomFormat": "CycloneDX", "dependencies": [{"ref": "a", "dependsOn": ["b"]}, {"ref": "b"}]}
    ),
    "SPDX 2": as_json({"spdxVersion": "SPDX-2.3", "relationships": [RELATION]}),
    "SPDX 3": as_json(
        {
            "@context": "spdx-context.jsonld",
            "@graph": [{"spdxId": "a"}, {"relationshipType": "dependsOn", "from": "a", "to": ["b"]}],
        }
    ),
    "GeoJSON": as_json({"type": "FeatureCollection", "features": [{"properties": {"u": "a", "v": "b"}}]}),
    "SQLite": to_sqlite,
    "Arrow": lambda path: pd.DataFrame(LINKS[:1]).to_feather(path),
    "NumPy": to_npy,
    "pickle": lambda path: path.write_bytes(pickle.dumps(AB)),
}


@pytest.mark.filterwarnings(
    "ignore::semipath.FileWarning", "ignore::ResourceWarning", "ignore::DeprecationWarning"
)
@pytest.mark.parametrize("name", OTHERS)
def test_the_line_that_a_refusal_advises_reads_the_file(tmp_path, name):
    OTHERS[name](tmp_path / "file")
    message = refusal(tmp_path / "file")
    assert name in message
    modules = {each.__name__: each for each in (json, nx, np, pa, pd, pickle, semipath, sqlite3)}
    graph = eval(re.findall("`(.*?)`", message)[0], modules | {"FILE": str(tmp_path / "file")})
    ends = ("0", "1") if name == "NumPy" else ("a", "b")
    found = semipath.provenance(graph, pattern=".", semiring="counting").results
    assert [(row["source"]["id"], row["target"]["id"], row["value"]) for row in found] == [(*ends, 1)]


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_yaml_is_converted_as_advised(tmp_path):
    path = write(tmp_path, yaml.dump({"links": LINKS}), "g.yaml")
    names = {"json": json, "yaml": yaml, "FILE": path, "NEW": tmp_path / "g.json"}
    eval(re.findall("`(.*?)`", refusal(path))[0], names)
    assert edges(read(tmp_path / "g.json")) == EDGES
