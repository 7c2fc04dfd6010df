import csv
import inspect
import random
import sys
import warnings
from contextlib import suppress

import pytest

from semipath.errors import SemipathError, SetupError
from semipath.formats.options import HELP
from semipath.formats.reader import read_graph, read_snapshot
from tests.formats.reading import edges, nodes, read, refusal, write

SAMPLES = {
    "csv": 'source,target,time:int,x,y\n1,2,3,"4,5x",[1]\n',
    "dimacs": "c roads\np sp 2 1\na 1 2 5\n",
    "gml": 'Creator "me"\ngraph [ directed 1 node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 w 1.5 ] ]',
    "graphml": '<?xml version="1.0"?><!-- hello --><graphml><key id="w" attr.type="int"/><graph><node id="1"/>'
    '<node id="2"/><edge source="1" target="2"><data key="w">1</data></edge></graph></graphml>',
    "ntriples": "# facts\n<1> <p> <2> .\n",
    "osm": '<osm version="0.6"><node id="1" lat="1" lon="1"/><node id="2" lat="1" lon="1.1"/><way id="3">'
    '<nd ref="1"/><nd ref="2"/><tag k="highway" v="motorway"/></way></osm>',
}


@pytest.mark.parametrize("name", ["download", "misnamed.txt"])
@pytest.mark.parametrize("kind", SAMPLES)
def test_formats_are_told_by_content(tmp_path, kind, name):
    path = write(tmp_path, SAMPLES[kind].encode("utf-8-sig"), name)
    assert [edge[:2] for edge in edges(read(path))] == [("1", "2")]
    assert edges(read(path, format=kind)) == edges(read(path))


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, kind):
    chance, refused = random.Random(kind), 0
    for _ in range(120):
        content = bytearray(SAMPLES[kind].encode())
        for _ in range(chance.randint(1, 3)):
            start = chance.randrange(len(content) + 1)
            content[start : start + chance.choice([0, 1, 1, 8])] = chance.choice(
                [
                    b"",
                    b"\n",
                    b'"',
                    b"\0",
                    b"\xff",
                    b"-",
                    b"99999999999999999999",
                    b"[",
                    b"]",
                    b" ",
                    b",",
                    b"<",
                ]
            )
        refused += 1
        with warnings.catch_warnings(), suppress(SemipathError):
            warnings.simplefilter("ignore")
            read_snapshot(write(tmp_path, bytes(content), "damaged"))
            refused -= 1
    assert 0 < refused < 120


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"nodes": []}', "is JSON"),
        ("<!DOCTYPE html>\n<html>", "is a <html> document"),
        ('<?xml version="1.0"?>\n<gexf>', "is a <gexf> document"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
    ],
)
def test_other_formats_are_named(tmp_path, content, message):
    assert message in refusal(write(tmp_path, content))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "gexf"}, "`format` (--format) is 'gexf'; give one of csv"),
        ({"format": "gtfs"}, "Give its zip or its folder"),
        ({"encoding": "klingon"}, "`encoding` (--encoding) is 'klingon'"),
        ({"decimal": ";"}, "give '.' or ','"),
        ({"date": "31/05/2024"}, "such as 2024-05-31"),
        ({"walk_radius": "-1"}, "`walk_radius` (--walk-radius) is '-1'"),
        ({"columns": "source=a,target"}, "only new=old pairs"),
        ({"date": "2024-05-31"}, "`date` (--date) does not apply"),
        ({"nodes": "nodes.csv"}, "`nodes` (--nodes) does not apply"),
    ],
)
def test_bad_options(tmp_path, options, message):
    assert message in refusal(write(tmp_path, SAMPLES["dimacs"]), **options)


def test_each_option_has_its_help():
    assert list(inspect.signature(read_graph).parameters) == ["source", "nodes", *HELP]


@pytest.mark.parametrize(
    ("kind", "module", "extra"), [("osm", "osmium", "osm"), ("ntriples", "pyoxigraph", "rdf")]
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, kind, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SetupError, match=rf"semipath\[{extra}\]"):
        read_graph(write(tmp_path, SAMPLES[kind]))


def test_paris_equals_what_the_csv_module_reads(data):
    steps = []
    snapshot = read(
        data / "paris/edges.csv", data / "paris/nodes.csv", progress=lambda *step: steps.append(step)
    )
    with open(data / "paris/edges.csv", encoding="utf-8") as file:
        assert edges(snapshot) == [
            (
                row.pop("source"),
                row.pop("target"),
                row.pop("type"),
                {name: int(cell) for name, cell in row.items() if cell},
            )
            for row in csv.DictReader(file)
        ]
    assert nodes(snapshot)["11"] == {"name": "Châtelet", "lat": 48.858956, "lon": 2.347361}
    assert [step[0] for step in steps] == ["Reading edges.csv", "Reading nodes.csv", "Checking the rows"]


@pytest.mark.parametrize(
    ("name", "columns", "notices", "node_count", "edge_count"),
    [
        ("paris/network_combined.csv", None, [], 11_950, 14_781),
        ("roads/rome99.gr", None, [], 3_353, 8_870),
        ("roads/new-york.gr.gz", None, [], 264_346, 730_100),
        ("roads/northeast-unweighted.tw.xz", None, ["undirected"], 1_524_453, 1_934_010),
        (
            "other/flights.csv.gz",
            "airline,,source,,target,,codeshare,stops,equipment:string",
            [],
            3_425,
            67_663,
        ),
        ("other/wordnet.tsv.gz", None, ["source,type,target"], 40_714, 86_835),
        ("other/power-grid.gml", None, ["undirected"], 4_941, 6_594),
        ("other/yeast.tsv", "source,target,probability", [], 2_708, 7_123),
    ],
)
def test_real_files_open_whole(data, name, columns, notices, node_count, edge_count):
    topology = read(data / name, columns=columns, notices=notices).topology
    assert (topology.node_count, topology.edge_count) == (node_count, edge_count)
