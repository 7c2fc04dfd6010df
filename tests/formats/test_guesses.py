"""A guess about the columns is held against the rows."""

import pytest

from tests.formats.reading import edges, read, refusal, write

ROWS = "10 20 4\n20 30 6\n"
EDGES = [("10", "20", "EDGE", {"cost": 4}), ("20", "30", "EDGE", {"cost": 6})]
GUESSED = "has no header"


@pytest.mark.parametrize("delimiter", [" ", "\t", ",", "   "])
@pytest.mark.parametrize(
    "comments",
    [
        "# src dst cost", "% src dst cost", "#src dst cost", "## src\tdst\tcost", "# src,dst,cost",
        "# Columns: src, dst, cost", "# roads from north to south\n# src dst cost\n# ----",
    ],
)  # fmt: skip
def test_a_header_in_a_comment(tmp_path, comments, delimiter):
    assert edges(read(write(tmp_path, f"{comments}\n{ROWS.replace(' ', delimiter)}"))) == EDGES


def test_a_header_after_another_sign_for_comments(tmp_path):
    assert edges(read(write(tmp_path, f"// src dst cost\n{ROWS}"))) == EDGES


def test_a_title_may_start_with_the_sign(tmp_path):
    assert edges(read(write(tmp_path, "# of trips,src,dst\n4,a,b\n"))) == [
        ("a", "b", "EDGE", {"# of trips": 4})
    ]


def test_a_header_below_a_comment_wins(tmp_path):
    assert edges(read(write(tmp_path, f"# from to length\nsrc dst cost\n{ROWS}"))) == EDGES


@pytest.mark.parametrize("comment", ["# src dst", "# src dst cost time", "# source and target"])
def test_a_comment_that_does_not_fit_the_rows_is_no_header(tmp_path, comment):
    assert "name every column in order" in refusal(write(tmp_path, f"{comment}\n{ROWS}"))


@pytest.mark.parametrize("content", ["#,src,dst\n1,a,b\n", "#\tsrc\tdst\n1\ta\tb\n", "# src dst\n1 a b\n"])
def test_the_sign_may_head_the_row_numbers(tmp_path, content):
    assert edges(read(write(tmp_path, content))) == [("a", "b", "EDGE", {"#": 1})]


@pytest.mark.parametrize(
    "period",
    [
        "2019-05-01,2024-05-01",
        "1/15/2019,1/5/2024",
        "2019,2024",
        "20190501,",
        "43586,45413",
        "08:00,17:30",
        "0.5,1.5",
        "1 May 2019,",
    ],
)
def test_a_period_is_not_taken_for_the_ends(tmp_path, period):
    path = write(tmp_path, f"from,to,parent,child\n{period},firm,branch\n")
    assert edges(read(path, notices=["'parent' and 'child' were read as the ends"]))[0][:2] == (
        "firm",
        "branch",
    )
    assert edges(read(path, columns="source=child"))[0][:2] == ("branch", "firm")


def test_dates_beside_columns_that_join_up_are_refused(tmp_path):
    path = write(tmp_path, "owner,owned,from,to\nx,y,2019-05-01,2020-01-01\ny,z,2019-05-02,2020-01-01\n")
    assert "source=from,target=to or source=owner,target=owned" in refusal(path)
    assert edges(read(path, columns="source=from,target=to"))[0][:2] == ("2019-05-01", "2020-01-01")
    read(write(tmp_path, "owner,owned,from,to\nx,y,2019-05-01,2020-01-01\n"), notices=["hold times"])


def test_a_second_pair_that_fits_is_told(tmp_path):
    path = write(tmp_path, "parent,child,from,to\nx,y,Oslo,Bergen\n")
    assert edges(read(path, notices=["'parent' and 'child' could be the ends too"]))[0][:2] == (
        "Oslo",
        "Bergen",
    )


def test_of_two_pairs_with_equal_names_the_one_that_joins_up_wins(tmp_path):
    path = write(tmp_path, "origin,destination,from,to\nSE,FI,x,y\nSE,NO,y,z\n")
    assert edges(read(path, notices=["have no id in common"]))[0][:2] == ("x", "y")


@pytest.mark.parametrize("counts", ["30", "30\n2", "30 2", "30 30 2"])
def test_counts_on_the_first_line(tmp_path, counts):
    path = write(tmp_path, f"{counts}\n{ROWS}")
    assert edges(read(path, columns="source,target,cost", notices=["skipped as a count"])) == EDGES


def test_a_first_pair_that_may_be_counts_is_kept_and_told(tmp_path):
    assert len(edges(read(write(tmp_path, "3 2\n1 2\n2 3\n"), notices=["If it counts", GUESSED]))) == 3
    many = "12 11\n" + "".join(f"{node} {node + 1}\n" for node in range(1, 12))
    assert len(edges(read(write(tmp_path, many), notices=["skipped as a count", GUESSED]))) == 11


@pytest.mark.parametrize("title", ["Roads", "The roads of my town"])
def test_a_title_above_rows_with_no_header_is_named_as_the_cause(tmp_path, title):
    message = refusal(write(tmp_path, f"{title}\n{ROWS}"), columns="source,target,cost")
    assert "line 2 has the 3 columns" in message and "Remove what is above the data" in message


def test_nodes_that_are_called_like_a_header(tmp_path):
    assert len(edges(read(write(tmp_path, "t u\nu v\nv w\n"), notices=[GUESSED]))) == 3
    path = write(tmp_path, "u v\nv w\n")
    assert len(edges(read(path, notices=["also among the ids"]))) == 1
    assert len(edges(read(path, columns="source,target"))) == 2


@pytest.mark.parametrize(
    ("content", "expected", "notices"),
    [
        ("7\t8\n7\t9\n", [("7", "8", {}), ("7", "9", {})], [GUESSED]),
        ("#made today\n7 8\n", [("7", "8", {})], [GUESSED]),
        ("hub x\nhub y\n", [("hub", "x", {}), ("hub", "y", {})], [GUESSED]),
        ("7 8 -0.5\n", [("7", "8", {"weight": -0.5})], ["source,target,weight"]),
        ("7 8 1200000000\n", [("7", "8", {"time": 1200000000})], ["source,target,time"]),
        ("# Undirected graph: x.txt\n# FromNodeId\tToNodeId\n7\t8\n", [("7", "8", {})], ["is undirected"]),
        ("% sym unweighted\n% 1 8 8\n7 8 \n", [("7", "8", {})], ["is undirected"]),
        ("% asym positive\n7 8\t2\t99\n", [("7", "8", {"weight": 2, "time": 99})], []),
        ("% asym unweighted\n% 5 8 8\n7 8\n", [("7", "8", {})], ["announces 5 edges and holds 1"]),
        ("% bip posweighted\n1 1 3\n", [("left:1", "right:1", {"weight": 3})], ["id spaces"]),
    ],
)
def test_snap_and_konect(tmp_path, content, expected, notices):
    assert [
        (a, b, values) for a, b, _, values in edges(read(write(tmp_path, content), notices=notices))
    ] == expected


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("g.net", '% a map\n*vertices 2\n1 "x"\n2 "y"\n*edges\n1 2\n', ["Pajek", "networkx.read_pajek"]),
        ("g.gexf", "<gexf><graph/></gexf>", ["GEXF", "networkx.read_gexf"]),
        ("g.txt", "digraph G {\n a -> b\n}\n", ["DOT", "read_dot"]),
        ("g.adjlist", "a b c\nb c\n", ["adjacency list", "read_adjlist"]),
        ("g.csv", ",x,y\nx,0,3\ny,0,0\n", ["adjacency matrix"]),
        ("g.txt", "0 1 0\n0 0 1\n1 0 0\n", ["adjacency matrix"]),
        ("g.json", '{"version": 0.6, "osm3s": {}, "elements": []}', ["[out:xml]"]),
        ("g.txt", ":begin\nCREATE (:A);\n:commit\n", ["Cypher"]),
    ],
)
def test_what_is_not_read_is_named_with_its_way_out(tmp_path, name, content, words):
    message = refusal(write(tmp_path, content, name))
    assert all(word in message for word in words) and "--columns" not in message


STEPS = ("1,1", "2,2", "7,9")


@pytest.mark.parametrize("period", ["start,end", "from,to"])
@pytest.mark.parametrize(
    "ends", ["PAYER_NO,PAYEE_NO", "sender,receiver", "caller,callee", "from_account,to_account"]
)
def test_time_steps_give_way_to_ends_with_known_names(tmp_path, period, ends):
    rows = "".join(f"{n + 7},{n + 8},{steps}\n" for n, steps in enumerate(STEPS))
    found = edges(read(write(tmp_path, f"{ends},{period}\n{rows}"), notices=["hold times or amounts"]))
    assert [edge[:2] for edge in found] == [("7", "8"), ("8", "9"), ("9", "10")]


@pytest.mark.parametrize(("ends", "ids"), [("owner,owned", "wxyz"), ("acct_no,other_no", "5678")])
def test_time_steps_beside_columns_that_join_up_are_refused(tmp_path, ends, ids):
    rows = "".join(f"{ids[n]},{ids[n + 1]},{steps}\n" for n, steps in enumerate(STEPS))
    path = write(tmp_path, f"{ends},start,end\n{rows}")
    choice = "source={},target={}".format(*ends.split(","))
    assert choice in refusal(path)
    assert edges(read(path, columns=choice))[0][:2] == (ids[0], ids[1])


@pytest.mark.parametrize("rows", ["5,6,1,1\n6,7,2,2\n", "ann,hat,1,3\nbo,cap,2,4\n"])
def test_time_steps_beside_less_likely_ends_are_told(tmp_path, rows):
    read(
        write(tmp_path, f"a,b,start,end\n{rows}".replace("ann,hat,1,3", "ann,hat,1,1")), notices=["ends too"]
    )


@pytest.mark.parametrize(
    "content",
    [
        "start,end,weight,capacity\n1,2,3,4\n2,3,4,3\n",
        "from,to,from_name,to_name\n1,2,x,y\n2,3,y,z\n",
        "start,end,mode,line\n1,2,bus,A\n3,4,tram,B\n",
    ],
)
def test_small_ids_are_still_the_ends(tmp_path, content):
    assert edges(read(write(tmp_path, content)))[0][:2] == ("1", "2")


def test_ends_that_are_named_at_the_end_of_their_titles(tmp_path):
    path = write(tmp_path, "node_id_start,node_id_end,start_date,end_date,sourceID\n1,2,,,Leak\n")
    assert edges(read(path)) == [("1", "2", "EDGE", {"sourceID": "Leak"})]
    assert "source=NAME" in refusal(write(tmp_path, "a,b,start_date,end_date\nx,y,2020,2021\n"))


def test_two_columns_of_one_name_are_told_apart_as_advised(tmp_path):
    path = write(tmp_path, "From Bank,Account,To Bank,Account\nx,A1,y,B2\n")
    assert "source=Account,target=Account.1" in refusal(path)
    assert edges(read(path, columns="source=Account,target=Account.1"))[0][:2] == ("A1", "B2")


@pytest.mark.parametrize("columns", [None, "source=child,target=parent"])
def test_an_item_with_no_parent_is_at_the_top(tmp_path, columns):
    path = write(tmp_path, "parent,child,qty\n,cart,1\ncart,wheel,4\n")
    [edge] = edges(read(path, columns=columns, notices=["line 2, column 1 (parent) is empty"]))
    assert (sorted(edge[:2]), edge[3]) == (["cart", "wheel"], {"qty": 4})


def test_spaces_and_tabs_may_mix_but_a_name_keeps_its_space(tmp_path):
    assert edges(read(write(tmp_path, "src  dst cost\n10\t20\t4\n20 30\t6\n"))) == EDGES
    assert edges(read(write(tmp_path, "src\tdst\nLa Paz\tLima\n")))[0][:2] == ("La Paz", "Lima")
