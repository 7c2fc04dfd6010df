"""What neo4j-admin imports, and what APOC and Browser export."""

import gzip
import json
from pathlib import Path

import pytest

from tests.cli.running import run
from tests.formats.reading import edges, nodes, read, refusal, write

APOC = Path(__file__).with_name("apoc")
SPACES = "is in the id spaces"


@pytest.mark.parametrize(
    "name",
    [
        "all.csv", "bulk", "apart", "JSON_LINES.json", "ARRAY_JSON.json", "JSON.json", "JSON_ID_AS_KEYS.json",
        "plain.graphml", "typed.graphml", "tinker.graphml",
    ],
)  # fmt: skip
def test_each_export_of_apoc_is_the_database(name):
    snapshot = read(APOC / name, notices=["'007' is not a number"] if name == "all.csv" else [])
    found = {values.get("original_id", key): values for key, values in nodes(snapshot).items()}
    own = {key: values.get("original_id", key) for key, values in nodes(snapshot).items()}
    assert {key: (values.get(":"), values["name"]) for key, values in found.items()} == {
        "acme": (["Firm", "Listed"], 'Acme "A" & Co'),
        "bolt": (["Firm"], "1984"),
        "3": (None, "Line\nbreak \\ x"),
    }
    assert [found["acme"][name] for name in ("label", "staff", "open", "tags")] == [
        "big",
        12,
        True,
        ["x", "y"],
    ]
    assert [
        (own[a], own[b], kind, *map(values.get, ("worth", "type", "ranks")))
        for a, b, kind, values in edges(snapshot)
    ] == [
        ("acme", "bolt", "OWNS", 25_000_000, "direct", [1.5, 2]),
        ("bolt", "3", "PAYS", 0.0001, None, None),
        ("3", "3", "PAYS", None, None, None),
    ]


def test_the_numbers_that_apoc_leaves_out_are_told():
    read(APOC / "typed.csv", notices=["'staff:int' is empty", "'007' is not a number"])


def test_what_a_query_returns_twice_is_read_once():
    assert [edge[:3] for edge in edges(read(APOC / "query.json"))] == [("acme", "bolt", "OWNS")]


def test_json_from_browser(tmp_path):
    town = [{"identity": number, "labels": ["Town"], "properties": {"size": number}} for number in (4, 5)]
    road = {"identity": 0, "start": 4, "end": 5, "type": "ROAD", "properties": {"km": 2}}
    snapshot = read(write(tmp_path, json.dumps([{"r": road, "a": town[0], "b": town[1]}], indent=2)))
    assert edges(snapshot) == [("4", "5", "ROAD", {"km": 2})]
    assert nodes(snapshot)["5"] == {"size": 5, ":": ["Town"]}


def test_an_id_that_two_nodes_share_is_no_key(tmp_path):
    content = "_id,_labels,id,_start,_end,_type\n8,:A,1,,,\n9,:B,1,,,\n,,,8,9,T\n"
    snapshot = read(write(tmp_path, content), notices=["does not tell all nodes apart"])
    assert edges(snapshot) == [("8", "9", "T", {})]
    assert nodes(snapshot)["9"] == {"original_id": "1", ":": ["B"]}


@pytest.mark.parametrize("name", ["JSON_LINES.json", "JSON.json"])
def test_json_that_is_cut_short_is_refused(tmp_path, name):
    assert "may be cut short" in refusal(write(tmp_path, (APOC / name).read_bytes()[:-30]))


def test_a_relationship_with_no_type_is_refused(tmp_path):
    assert "lacks its type" in refusal(
        write(tmp_path, '{"type":"relationship","start":{"id":1},"end":{"id":2}}')
    )


SHOP = {
    "buyers_header.csv": "no:ID(Buyer),name,:LABEL\n",
    "buyers-1.csv": "1,Ida,Buyer\n",
    "buyers-2.csv.gz": gzip.compress(b"2,Jo,Buyer;Member\n"),
    "goods.csv": ":ID(Good){label:Good}|price:float\n1|2.5\n3|4\n",
    "buyers_bought_header.csv": ":START_ID(Buyer),:END_ID(Good),:TYPE,n:int\n",
    "buyers_bought-1.csv": "1,1,BOUGHT,5\n2,3,BOUGHT,6\n",
    "more/likes.csv": ":START_ID(Buyer),:END_ID(Buyer),:TYPE\n2,1,LIKES\n",
}
SHOP_EDGES = [
    ("Buyer:1", "Good:1", "BOUGHT", {"n": 5}),
    ("Buyer:2", "Good:3", "BOUGHT", {"n": 6}),
    ("Buyer:2", "Buyer:1", "LIKES", {}),
]


@pytest.fixture
def shop(tmp_path, monkeypatch):
    for name, content in SHOP.items():
        write(tmp_path, content, name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_folder_of_import_files(shop):
    snapshot = read(shop, notices=[SPACES])
    assert edges(snapshot) == SHOP_EDGES
    assert nodes(snapshot) == {
        "Buyer:1": {"original_id": "1", "no": "1", "name": "Ida", ":": ["Buyer"]},
        "Buyer:2": {"original_id": "2", "no": "2", "name": "Jo", ":": ["Buyer", "Member"]},
        "Good:1": {"original_id": "1", "price": 2.5},
        "Good:3": {"original_id": "3", "price": 4},
    }


def test_files_named_as_for_neo4j_admin(shop):
    write(shop, ":START_ID(Good),:END_ID(Good),type\n3,1,spare\n", "fits.csv")
    snapshot = read(
        ["buyers_bought_header.csv,buyers_bought-1.csv", "more/likes.csv", "FITS=fits.csv"],
        ["Person:Adult=buyers_header.csv,buyers-1.csv,buyers-2.csv.gz", shop / "goods.csv"],
        notices=[SPACES],
    )
    assert edges(snapshot) == [*SHOP_EDGES, ("Good:3", "Good:1", "FITS", {"type": "spare"})]
    assert nodes(snapshot)["Buyer:2"][":"] == ["Adult", "Buyer", "Member", "Person"]


def test_the_flag_for_nodes_may_be_repeated(shop):
    result = run(
        *("query", "--graph", "buyers_bought_header.csv,buyers_bought-1.csv,more/likes.csv"),
        *("--nodes", "buyers_header.csv,buyers-1.csv,buyers-2.csv.gz", "--nodes", "goods.csv"),
        *("--from", "name=Jo", "--to", "price=2.5", "--pattern", "LIKES BOUGHT"),
    )
    assert "Good:1" in result.stdout


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "buyers-2.csv.gz",
            "2,Jo,Buyer\n3,Al,Buyer,x\n",
            "buyers-2.csv.gz, line 2, column 4: 'x' lies beyond",
        ),
        ("staff.csv", "7,Kim\n", "staff.csv has no header with :ID or :START_ID"),
        ("again.csv", ":ID(Good)\n3\n", "both list the node 'Good:3'"),
    ],
)
def test_faults_among_import_files(shop, name, content, message):
    write(shop, content, name)
    assert message in refusal(shop)


def test_ids_stay_bare_unless_two_spaces_share_one(tmp_path):
    path = write(tmp_path, ":START_ID(Shop),:END_ID(Town)\n5,6\n")
    assert edges(read(path, write(tmp_path, "id\n5\n6\n", "n.csv"))) == [("5", "6", "EDGE", {})]
    towns = write(tmp_path, "id:ID(Town)\n5\n6\n", "n.csv")
    assert edges(read(path, towns, notices=[SPACES, "does not list"])) == [("Shop:5", "Town:6", "EDGE", {})]


def test_a_list_with_no_space_cannot_name_a_shared_id(tmp_path):
    listed = [write(tmp_path, f":ID({space})\n5\n", f"{space}.csv") for space in ("Shop", "Town")]
    assert "edges.csv does not say which it means" in refusal(write(tmp_path, "source,target\n5,5\n"), listed)


def test_a_column_called_label_stays_a_property(tmp_path):
    listed = write(tmp_path, ":ID,label\n1,EMI\n", "n.csv")
    assert nodes(read(write(tmp_path, ":START_ID,:END_ID\n1,1\n"), listed))["1"]["label"] == "EMI"


def test_a_composite_id(tmp_path):
    listed = write(tmp_path, "land:ID,no:ID\nse,1\nfi,1\n", "n.csv")
    snapshot = read(write(tmp_path, ":START_ID,:END_ID\nse1,fi1\n"), listed)
    assert nodes(snapshot) == {"se1": {"land": "se", "no": "1"}, "fi1": {"land": "fi", "no": "1"}}


def test_lists_without_a_type_among_several_are_told(tmp_path):
    paths = [write(tmp_path, "source,target\na,b\n", name) for name in ("one.csv", "two.csv")]
    assert len(edges(read(paths, notices=["name the file as TYPE=FILE"]))) == 2


def test_a_path_that_exists_is_not_taken_apart(tmp_path):
    assert edges(read(write(tmp_path, "source,target\na,b\n", "year=2020,all.csv"))) == [
        ("a", "b", "EDGE", {})
    ]


def test_csv_from_browser(tmp_path):
    content = r'''source,target,type,code,km,note
"""Ås""",7,"""RAIL""","""12""",1.5,"""say \""hi\"", \\ twice"""
7,"""007""","""RAIL""",null,2,null
'''
    listed = write(
        tmp_path, 'id,labels\n"""Ås""","[""Town"",""Port""]"\n7,"[Town, Hub]"\n"""007""",[]\n', "n.csv"
    )
    snapshot = read(write(tmp_path, content), listed)
    assert edges(snapshot) == [
        ("Ås", "7", "RAIL", {"code": "12", "km": 1.5, "note": 'say "hi", \\ twice'}),
        ("7", "007", "RAIL", {"km": 2}),
    ]
    assert nodes(snapshot) == {"Ås": {":": ["Port", "Town"]}, "7": {":": ["Hub", "Town"]}, "007": {}}


def test_csv_from_browser_and_apoc_after_a_spreadsheet(tmp_path):
    path = write(tmp_path, 'source;target;km;note\n"""a""";"""b""";1,5;seen\n')
    assert edges(read(path)) == [("a", "b", "EDGE", {"km": 1.5, "note": "seen"})]
    snapshot = read(write(tmp_path, "km,_TYPE,_END,_START,km,_LABELS,_ID\n,,,,9,:A,4\n2,T,4,4,,,\n"))
    assert (edges(snapshot), nodes(snapshot)) == ([("4", "4", "T", {"km": 2})], {"4": {"km": 9, ":": ["A"]}})


def test_quotes_stay_where_other_text_has_none(tmp_path):
    assert edges(read(write(tmp_path, 'source,target,said\na,b,"""no"""\n')))[0][3] == {"said": '"no"'}
    path = write(tmp_path, 'source,target,said\n1,2,"""no"""\n')
    assert edges(read(path, notices=["second pair of quotes"]))[0][3] == {"said": "no"}


def test_whole_nodes_as_ids_are_told(tmp_path):
    read(write(tmp_path, "source,target\n(:Town {size: 1}),(:Town {size: 2})\n"), notices=["is a whole node"])


def test_csv_for_gremlin(tmp_path):
    write(
        tmp_path, "~id,~label,label,tags:String(set)[]\np,airport;hub,x,a;b\nq,airport,y,\n", "vertices.csv"
    )
    write(
        tmp_path,
        "~id,~from,~to,~label,type,night:Bool,miles:Int(single)\ne,p,q,route,jet,true,7\n",
        "routes.csv",
    )
    snapshot = read(tmp_path)
    assert edges(snapshot) == [("p", "q", "route", {"~id": "e", "type": "jet", "night": True, "miles": 7})]
    assert nodes(snapshot)["p"] == {"label": "x", "tags": ["a", "b"], ":": ["airport", "hub"]}


def test_the_id_may_be_the_last_column(tmp_path):
    listed = write(tmp_path, "name,no:ID\nIda,1\n", "n.csv")
    assert nodes(read(write(tmp_path, ":START_ID,:END_ID\n1,1\n"), listed)) == {
        "1": {"name": "Ida", "no": "1"}
    }
