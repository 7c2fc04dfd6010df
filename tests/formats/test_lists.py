import pytest

import semipath
from tests.formats.reading import edges, nodes, read, refusal, write

EDGES = "source,target\na,b\n"


@pytest.mark.parametrize(
    "header",
    [
        "from,to", "src,dst", "Source ID,Target ID", "start_node,end_node", "from_stop_id,to_stop_id", "u,v",
        "origin,destination", ":START_ID,:END_ID", ":START_ID(Stop),:END_ID(Stop)", "# FromNodeId,ToNodeId",
    ],
)  # fmt: skip
def test_usual_names_for_the_ends(tmp_path, header):
    assert edges(read(write(tmp_path, f"{header}\na,b\n"))) == [("a", "b", "EDGE", {})]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("from,to,source\na,b,survey", ("a", "b", "EDGE", {"source": "survey"})),
        ("start,end,from,to\n1,2,a,b", ("a", "b", "EDGE", {"start": 1, "end": 2})),
        ("source,target,from,to\na,b,1,2", ("a", "b", "EDGE", {"from": 1, "to": 2})),
        ("source,target,type,relation\na,b,T,r", ("a", "b", "T", {"relation": "r"})),
        ("head,relation,tail\na,T,b", ("a", "b", "T", {})),
        ("subject,predicate,object\na,T,b", ("a", "b", "T", {})),
        ("source,target,Time,travelTime\na,b,1,2", ("a", "b", "EDGE", {"Time": 1, "travelTime": 2})),
        ("Source,Target,Time,travelTime\na,b,1,2", ("a", "b", "EDGE", {"time": 1, "travelTime": 2})),
        ("source,target,type\na,b,", ("a", "b", "EDGE", {})),
        (",source,target\n0,a,b", ("a", "b", "EDGE", {"index": 0})),
        (
            ":START_ID,Time:int,:END_ID,:TYPE,x:IGNORE,type\na,5,b,T,y,z",
            ("a", "b", "T", {"Time": 5, "type": "z"}),
        ),
    ],
)
def test_what_each_column_is_for(tmp_path, content, expected):
    assert edges(read(write(tmp_path, content))) == [expected]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("from,to,src,dst\na,b,c,d", {}, "'from' and 'src' could each be the column `source`"),
        ("tail,head\na,b", {}, "has the 2 columns 'tail', 'head', but needs `source` and `target`"),
        ("a\tb\t0.5\nb\tc\t0.7", {}, "name every column in order"),
        ("a,b,KNOWS\nb,c,KNOWS", {}, "name every column in order"),
        ("who,how,whom\na,knows,b\nb,knows,c", {}, "say which is which"),
        (
            "a,b,c",
            {"columns": "source,target"},
            "has the 3 columns 'a', 'b', 'c', but `columns` (--columns) names 2",
        ),
        ("a,b", {"columns": "source,other"}, "names no column `target`"),
        ("left,right\na,b", {"columns": "source=lfet,target=right"}, "none is 'lfet'; the nearest is 'left'"),
    ],
)
def test_unclear_columns_are_refused(tmp_path, content, options, message):
    assert message in refusal(write(tmp_path, content), **options)


@pytest.mark.parametrize(
    "columns",
    [
        "source=Left, target=right,type=mode,time=d",
        {"source": "left", "target": "right", "type": "mode", "time": "d"},
    ],
)
def test_columns_named_by_the_option(tmp_path, columns):
    path = write(tmp_path, "left;right;mode;d;type_of_day\na;b;BUS;5;x\n")
    assert edges(read(path, columns=columns)) == [("a", "b", "BUS", {"time": 5, "type_of_day": "x"})]


@pytest.mark.parametrize(
    ("header", "notices"),
    [("", []), ("from,x,to,y\n", []), ("p,q,r,s\n", ["line 1 has words above numbers"])],
)
def test_columns_named_in_order(tmp_path, header, notices):
    path = write(tmp_path, header + "a,skipped,b,1\nb,skipped,c,2\n")
    expected = [("a", "b", "EDGE", {"w": 1}), ("b", "c", "EDGE", {"w": 2})]
    assert edges(read(path, columns="source,,target,w", notices=notices)) == expected
    assert edges(read(path, columns=["source", None, "target", "w"], notices=notices)) == expected


def test_plain_pairs_and_triples_need_no_header(tmp_path):
    triples = read(write(tmp_path, "a\tknows\tb\nb\tlikes\tc\n"), notices=["read as source,type,target"])
    assert edges(triples) == [("a", "b", "knows", {}), ("b", "c", "likes", {})]
    pairs = read(write(tmp_path, "1 2\n2 3\n"), notices=["read as source,target"])
    assert edges(pairs) == [("1", "2", "EDGE", {}), ("2", "3", "EDGE", {})]


def test_parallel_edges_loops_and_lone_nodes_survive(tmp_path):
    listed = write(tmp_path, "id,label,name\nz,Stop;Hub,Zoo\nb,:Stop:Depot,\na,,Arc\na,,Arc\n", "nodes.csv")
    snapshot = read(write(tmp_path, EDGES + "a,b\nb,b\n"), listed)
    assert [edge[:2] for edge in edges(snapshot)] == [("a", "b"), ("a", "b"), ("b", "b")]
    assert nodes(snapshot) == {
        "z": {"name": "Zoo", ":": ["Hub", "Stop"]},
        "b": {":": ["Depot", "Stop"]},
        "a": {"name": "Arc"},
    }


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("Node ID,Lat\na,1\nb,2", {}, {"lat": 1}),
        ("personId:ID,age:int,:LABEL\na,1,P\nb,2,P", {}, {"personId": "a", "age": 1, ":": ["P"]}),
        ("name,country\na,ID\nb,NA", {}, {"name": "a", "country": "ID"}),
        ("id\na\nb", {}, {}),
        ("ref,kind\na,P\nb,P", {"node_columns": "id=ref,label=kind"}, {":": ["P"]}),
        ("a,1\nb,2", {"node_columns": "id,rank"}, {"rank": 1}),
    ],
)
def test_node_lists(tmp_path, content, options, expected):
    assert nodes(read(write(tmp_path, EDGES), write(tmp_path, content, "n.csv"), **options))["a"] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,x\na,1\nb,2\na,3", "n.csv, line 4, column 1 (id): 'a' is also on line 2"),
        ("id,x\na,1\nb,2\nTotal,3", "line 4, column 1 (id): this row holds totals"),
    ],
)
def test_node_lists_that_are_refused(tmp_path, content, message):
    assert message in refusal(write(tmp_path, EDGES), write(tmp_path, content, "n.csv"))


def test_a_node_may_be_called_total(tmp_path):
    listed = write(tmp_path, "id,x\na,1\nb,2\nTotal,9", "n.csv")
    assert nodes(read(write(tmp_path, EDGES), listed))["Total"] == {"x": 9}


def test_an_unlisted_node_is_added_and_told(tmp_path):
    paths = write(tmp_path, "source,target\n007,7\n"), write(tmp_path, "id,x\n7,1", "n.csv")
    assert nodes(read(*paths, notices=["does not list, such as '007'"])) == {"7": {"x": 1}, "007": {}}


@pytest.mark.parametrize("key", ["1.0", "1.23457E+11", "25 250", "#REF!"])
def test_an_id_that_a_spreadsheet_reformatted_stays_as_typed_and_is_told(tmp_path, key):
    path = write(tmp_path, f"source,target\n1,2\n{key},3\n")
    assert edges(read(path, notices=[f"line 3, column 1 (source): the id '{key}'"]))[1][0] == key


def test_near_twins_among_types_and_labels_are_told(tmp_path):
    paths = (
        write(tmp_path, "source,target,type\na,b,BUS\na,b,Bus.\na,b,PROVENANCE"),
        write(tmp_path, "id,label\na,Stop\nb,STOP", "n.csv"),
    )
    read(*paths, notices=["no pattern walks", "types 'BUS' and 'Bus.'", "labels 'Stop' and 'STOP'"])


def test_a_label_for_each_node_is_a_caption(tmp_path):
    listed = write(tmp_path, "Id,Label\na,A\nb,B\n" + "".join(f"{n},Town {n}\n" for n in range(60)), "n.csv")
    assert nodes(read(write(tmp_path, EDGES), listed, notices=["read as a property"]))["a"] == {"label": "A"}


def test_a_header_alone_is_an_empty_graph(tmp_path):
    snapshot = read(write(tmp_path, "source,target,time"), write(tmp_path, "id,label\n", "n.csv"))
    assert (edges(snapshot), nodes(snapshot)) == ([], {})


@pytest.mark.parametrize("title", ["Amount Paid", "AMOUNT", "Amount", "Amount (EUR)", "Km/H", "Amount:int"])
@pytest.mark.parametrize("more", [{}, {"default_weight": 100}])
def test_a_weight_is_named_as_its_header_spells_it(tmp_path, title, more):
    graph = semipath.read_graph(write(tmp_path, f"Source,Target,{title}\na,b,2\nb,c,3\n"))
    for weight in (title, {"by_type": {"EDGE": title}}):
        assert (
            semipath.provenance(graph, source="a", target="c", weight=weight, strict=True, **more).value == 5
        )
