"""Every file of a folder or an archive is read, or named in a warning."""

import csv
import gzip

import pyarrow as pa
import pyarrow.parquet
import pytest

import semipath
from tests.formats.reading import edges, nodes, read, refusal, write
from tests.formats.test_excel import LINKS, workbook
from tests.formats.test_opening import zipped

AB, BC, CD = (f"source,target\n{a},{b}\n" for a, b in ("ab", "bc", "cd"))
SPACES = "id spaces"


@pytest.fixture(params=["folder", "zip"])
def packed(request, tmp_path):
    def pack(members):
        for name, content in members.items():
            write(tmp_path / "folder", content, name)
        return (
            tmp_path / "folder" if request.param == "folder" else write(tmp_path, zipped(members), "all.zip")
        )

    return pack


@pytest.mark.parametrize(
    "names",
    [
        ("edges.csv", "edges-2.csv", "edges-10.csv"),
        ("edges_1.csv", "edges_2.csv", "edges_3.csv"),
        ("edges/part-00000.csv", "edges/part-00001.csv", "edges/part-00002.csv"),
    ],
)
def test_the_parts_of_a_list(packed, names):
    members = dict(zip(names, (AB, BC, CD), strict=True))
    members |= {
        "nodes-people.csv": "id\na\nb\n",
        "firmNodes.tsv": "id\tx\nc\t1\nd\t2\n",
        "README.txt": "Hello",
    }
    snapshot = read(packed(members))
    assert ["".join(edge[:2]) for edge in edges(snapshot)] == ["ab", "bc", "cd"]
    assert nodes(snapshot) == {"a": {}, "b": {}, "c": {"x": 1}, "d": {"x": 2}}


@pytest.mark.parametrize("other", ["edges-old.csv", "edges (1).csv", "payments.csv", "more.parquet"])
def test_a_file_that_is_left_out_is_named(packed, other):
    assert len(edges(read(packed({"edges.csv": AB, other: BC}), notices=[f"left out {other}"]))) == 1


def test_the_advised_list_of_files_reads_them_all(tmp_path):
    paths = write(tmp_path, AB), write(tmp_path, BC, "payments.csv")
    assert len(edges(read(",".join(map(str, paths)), notices=["no column for the type"]))) == 2


@pytest.mark.parametrize("names", [("edges-1.csv", "edges-1.tsv"), ("may/edges.csv", "june/edges.csv")])
def test_copies_of_a_list_are_not_doubled(packed, names):
    assert "Give the path of the file" in refusal(packed(dict.fromkeys(names, AB)))


def test_what_lies_too_deep_or_on_another_sheet_is_named(tmp_path):
    write(tmp_path / "f", AB), write(tmp_path / "f", BC, "a/b/c/edges-2.csv")
    read(tmp_path / "f", notices=["edges-2.csv lies more than three folders deep"])
    read(workbook(tmp_path, Edges=LINKS, More=LINKS), notices=["'More' lists edges too"])


def test_a_file_for_each_label_and_type(packed):
    members = {
        "Person.csv": "personId|name|type\n1|Ida|vip\n2|Jo|\n",
        "Account.csv": "accountId\n1\n007\n",
        "PersonOwnAccount.csv": "accountId|personId|since\n007|1|28/01/2024\n",
        "PersonSignInAccount.csv": "userId|accountId\n2|1\n",
        "AccountTransferAccount.csv": "transferId|toId|fromId\n9|1|007\n",
        "Person_KNOWS_Person_0_0.csv": "Person.id|Person.id\n1|2\n",
        "PersonBackPerson.csv": "backerId|personId\n2|1\n",
        "Tag.csv": "id\n1\n",
    }
    snapshot = read(packed(members), notices=["left out Tag.csv", "from 'backerId' to 'personId'", SPACES])
    assert sorted((a, kind, b) for a, b, kind, _ in edges(snapshot)) == [
        ("Account:007", "transfer", "Account:1"),
        ("Person:1", "KNOWS", "Person:2"),
        ("Person:1", "own", "Account:007"),
        ("Person:2", "back", "Person:1"),
        ("Person:2", "signIn", "Account:1"),
    ]
    found = nodes(snapshot)
    assert found["Person:1"] == {
        "original_id": "1",
        "personId": 1,
        "name": "Ida",
        "type": "vip",
        ":": ["Person"],
    }
    assert found["Account:007"]["accountId"] == "007"


def test_such_files_in_parquet_and_lower_case(tmp_path):
    tables = {"city": {"id": ["x"]}, "firm": {"id": ["f"]}, "firm_in_city": {"src": ["f"], "dst": ["x"]}}
    for name, columns in tables.items():
        pyarrow.parquet.write_table(pa.table(columns), tmp_path / f"{name}.parquet")
    assert edges(read(tmp_path)) == [("f", "x", "in", {})]


@pytest.mark.parametrize(
    ("person", "knows", "words", "mended"),
    [
        ("age,town\n1,x\n", "fromId,toId\n1,1\n", "Call one `id`", {"Person.csv": "id,town\n1,x\n"}),
        (
            "id\n1\n",
            "aId,bId,cId\n1,1,1\n",
            "fromId and toId",
            {"PersonKnowsPerson.csv": "fromId,toId,cId\n1,1,1\n"},
        ),
    ],
)
def test_unclear_keys_are_refused(packed, person, knows, words, mended):
    members = {"Person.csv": person, "PersonKnowsPerson.csv": knows}
    assert words in refusal(packed(members))
    assert len(edges(read(packed(members | mended)))) == 1


@pytest.mark.filterwarnings("ignore::semipath.FileWarning")
def test_finbench_equals_what_the_csv_module_reads(data):
    def rows(name):
        with gzip.open(data / f"finbench/{name}.csv.gz", "rt", encoding="utf-8") as file:
            return list(csv.reader(file, delimiter="|"))[1:]

    graph = semipath.read_graph(data / "finbench")
    summary = graph.describe()
    assert (summary["nodes"], sum(summary["types"].values())) == (5580, 31301)
    for name, (source, kind, target) in {
        "PersonInvestCompany": ("Person", "invest", "Company"),
        "CompanyInvestCompany": ("Company", "invest", "Company"),
        "MediumSignInAccount": ("Medium", "signIn", "Account"),
        "AccountTransferAccount": ("Account", "transfer", "Account"),
    }.items():
        found = semipath.provenance(graph, match=f"(:{source})-[:{kind}]->(:{target})").results
        assert {(row["source"]["id"], row["target"]["id"]) for row in found} == {
            (f"{source}:{row[0]}", f"{target}:{row[1]}") for row in rows(name)
        }
    transfers = rows("AccountTransferAccount")
    match = f"(:Account {{accountId: {transfers[0][0]}}})-[:transfer]->()"
    assert semipath.provenance(graph, match=match, semiring="counting").value == sum(
        row[0] == transfers[0][0] for row in transfers
    )
