import json
import os
from pathlib import Path

import pyarrow.parquet
import pytest

from semipath.cli.questions import RequestFlags, in_flags
from semipath.query.request import ProvenanceRequest
from tests.cli.running import refusal, run

QUERY = "query --graph edges.csv --nodes nodes.csv --weight time"


def answer(flags, *more):
    return json.loads(run(f"{QUERY} --json {flags}", *more).stdout)


def test_the_table_shows_names_values_and_walks():
    assert run(f"{QUERY} --from 1 --to 4 --semiring top_k:k=2 --paths").stdout.splitlines()[:-1] == [
        "Source          Target      Value",
        "--------------  ----------  ----------",
        "Olympiades (1)  Louvre (4)  [160, 200]",
        "",
        "Path 1: 160",
        "  METRO  Olympiades > Bercy > Châtelet  [130]",
        "  WALK   Châtelet > Louvre  [160]",
        "",
        "Path 2: 200",
        "  BUS  Olympiades > Louvre  [200]",
        "",
    ]


def test_rows_by_node_and_by_relationship():
    flags = f"{QUERY} --from 1 --to 4 --order descending --limit 1"
    assert run(f"{flags} --per relationship").stdout.splitlines()[:5] == [
        "Relationship  From            To          Value",
        "------------  --------------  ----------  -----",
        "BUS           Olympiades (1)  Louvre (4)  200",
        "",
        "All paths together: 160",
    ]
    assert run(f"{flags} --per node --csv").stdout.splitlines() == ["node,value", "1,160"]
    assert run(f"{flags} --per relationship --csv --property time").stdout.splitlines() == [
        "source,target,value,type,relationship_element_id,relationship.time,source_labels,source.time,target_labels,"
        "target.time",
        '1,4,200,BUS,r3,200,"[""Stop""]",,"[""Sight""]",',
    ]
    [row] = answer("--match", "()-->(m)-[:WALK]->()", "--per", '{"variable": "m"}')["results"]
    assert (row["node"]["id"], row["value"]) == ("3", 100)


def test_rows_are_kept_sorted_and_shown_with_properties():
    flags = [
        "--weight",
        '{"by_type": {"METRO": "2 * time"}}',
        "--default-weight",
        "7",
        "--having",
        "value > 0",
    ]
    flags += ["--add", '{"source": 4, "target": 2, "type": "FERRY"}', "--remove-node", "3"]
    line = "query --graph edges.csv --nodes nodes.csv --from 1 --order descending --property name"
    assert run(f"{line} --csv", *flags).stdout.splitlines()[1:] == [
        '1,2,14,"[""Stop""]",Olympiades,"[""Stop""]",Bercy',
        '1,4,7,"[""Stop""]",Olympiades,"[""Sight""]",Louvre',
    ]
    assert 'Bercy (2):Stop {"name": "Bercy"}' in run(line, *flags).stdout


def test_no_walk_is_said_in_words_with_the_zero():
    assert run(f"{QUERY} --from 4 --to 1").stdout.startswith(
        "No path matches.\n\nAll paths together: Infinity\n"
    )


def test_backward_steps_and_critical_relationships_are_shown():
    shown = run(f"{QUERY} --from 4 --to 1 --undirected --paths --critical").stdout
    assert "  ^WALK   Louvre > Châtelet  [30]\n" in shown
    assert "WALK      Châtelet (3)    Louvre (4)    200\n" in shown


@pytest.mark.parametrize(
    ("selectors", "keys"),
    [
        (["3"], ["3"]),
        (["name=Châtelet"], ["3"]),
        (["zone=2"], ["3", "4"]),
        ([":Sight", "id=2"], ["2", "4"]),
        (['{"label": "Stop", "where": {"zone": 2}}'], ["3"]),
    ],
)
def test_selectors(selectors, keys):
    results = answer("--from 1", *(f"--to={selector}" for selector in selectors))["results"]
    assert [result["target"]["id"] for result in results] == keys


def test_keys_stay_as_typed():
    Path("odd.csv").write_text("source,target\n007,7\n7,1.50\n1.50,YQ==\nYQ==,a=b\n")
    for selector, hops in (("7", 1), ("id=1.50", 2), ("YQ==", 3), ("id=a=b", 4)):
        assert (
            json.loads(run("query --graph odd.csv --json --from 007 --to", selector).stdout)["value"] == hops
        )


@pytest.mark.parametrize(
    ("text", "semiring"),
    [
        ("tropical", "tropical"),
        ("top_k:k=3,distinct=true", {"name": "top_k", "k": 3, "distinct": True}),
        ('{"name": "top_k", "k": 3}', {"name": "top_k", "k": 3}),
        ("security:levels=open,staff", {"name": "security", "levels": ["open", "staff"]}),
        ("subsets:universe=[1,2]", {"name": "subsets", "universe": [1, 2]}),
    ],
)
def test_semirings_in_short(text, semiring):
    assert RequestFlags(ProvenanceRequest, "semiring")(semiring=text) == {"semiring": semiring}


def test_each_flag_reaches_the_request():
    assert answer("--from 1 --to 4 --pattern BUS")["value"] == 200
    assert answer("--from 1 --to 4 --remove", "METRO[time = 70]")["value"] == 200
    assert answer("--from 1 --to 4 --within 150")["value"] == "Infinity"
    assert answer("--from 1 --to 4 --algorithm mohri")["plan"]["algorithm"] == "mohri"
    by_default = run("query --graph edges.csv --json --from 1 --to 3 --weight x --default-weight 2.5")
    assert json.loads(by_default.stdout)["value"] == 5
    assert "within 1e-09 s" in refusal(f"{QUERY} --timeout 1e-9")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_request_file_is_overlaid_with_flags(encoding):
    request = {"source": "1", "target": {"where": {"name": "Châtelet"}}, "pattern": "METRO+"}
    Path("request.json").write_text(json.dumps(request, ensure_ascii=False), encoding)
    assert answer("--request request.json")["value"] == 130
    assert answer("--request request.json --to 2")["value"] == 60


def test_remove_adds_to_the_requests_own_changes():
    request = json.dumps({"source": "1", "target": "4", "what_if": {"remove": [{"step": "BUS"}]}})
    assert (
        json.loads(run(f"{QUERY} --json --request - --remove WALK", stdin=request).stdout)["value"]
        == "Infinity"
    )


def test_warnings_go_to_standard_error():
    result = run(f"{QUERY} --pattern METRO|BUSS --limit 1 --json")
    assert json.loads(result.stdout)["truncated"]
    assert "Warning: The graph has no relationship type 'BUSS'" in result.stderr
    assert "Warning: There are more rows than these 1. Raise --limit" in result.stderr


def test_names_stay_text_in_a_terminal_and_in_a_spreadsheet():
    Path("odd.csv").write_text('source,target\n=1+1,"[red]\x1b[2J,b"\n')
    assert "=1+1    [red]\\x1b[2J,b  1\n" in run("query --graph odd.csv --pattern .").stdout
    lines = run("query --graph odd.csv --pattern . --csv").stdout.splitlines()
    assert lines == ["source,target,value", '\'=1+1,"[red]\x1b[2J,b",1']


def test_the_readers_flags_and_notices():
    Path("bare.txt").write_bytes("Łódź;b;1,5\nb;c;2,25\n".encode("cp1250"))
    flags = "--graph bare.txt --columns source,target,km --encoding cp1250 --decimal , --format csv"
    assert json.loads(run(f"query {flags} --from Łódź --to c --weight km --json").stdout)["value"] == 3.75
    Path("line.gml").write_text("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]")
    assert "Warning: line.gml is undirected" in run("query --graph line.gml").stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{QUERY} --from Bercy", "--from name=Nation"),
        (f"{QUERY} --pattern (METRO", "olumn 7"),
        (f"{QUERY} --semiring top_k:3", "as in top_k:k=3"),
        (f"{QUERY} --semiring tropicl", "the nearest is 'tropical'"),
        (f"{QUERY} --from {{oops", "is not JSON"),
        (f"{QUERY} --request edges.csv", "The request in edges.csv is not JSON"),
        (f"{QUERY} --request missing.json", "missing.json cannot be read"),
        (f"{QUERY} --csv --paths", "--csv prints values alone"),
        (f"{QUERY} --database other", "--database is for Neo4j"),
        ("query --graph missing.csv", "missing.csv"),
        ("query --nodes nodes.csv", "Add --graph FILE"),
        ("query --from 1", "cannot be reached"),
        ("query --home nowhere", "No Neo4j runs in nowhere"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(line, words):
    assert words in refusal(line)


def test_a_password_in_the_address_is_not_repeated():
    assert "hunter2" not in refusal("query --uri", os.environ["NEO4J_URI"].replace("//", "//neo4j:hunter2@"))


def test_a_match_takes_parameters_and_can_be_explained():
    match = "--match", "(s:Stop {name: $from})-[r WHERE type(r) IN $kinds AND r.time < $most]->+(:Sight)"
    flags = *match, "--parameter", "from=Bercy", "--parameter", 'kinds=["METRO", "WALK"]'
    assert answer("--parameter most=71", *flags)["value"] == 100
    assert run(f"{QUERY} --parameter most=71 --explain", *flags).stdout.startswith("Dijkstra, because ")
    assert "holds numbers" in refusal(f"{QUERY} --parameter most=x --strict", *flags)
    assert "NAME=VALUE" in refusal(f"{QUERY} --parameter most", *flags)
    chance = run(
        "probability --graph edges.csv --nodes nodes.csv --probability open --parameter most=71", *flags
    )
    assert chance.stdout.startswith("Probability: 0.5 (exact)")


def test_all_paths_under_a_mode_say_when_there_are_more():
    flags = "--from 1 --to 4 --undirected --semiring counting --mode acyclic --all-paths"
    [every] = answer(flags)["results"]
    assert len(every["paths"]) > 1 and not every["paths_truncated"]
    assert "Raise --path-limit" in run(f"{QUERY} {flags} --path-limit 1").stderr


def test_via_and_the_cut():
    assert answer("--from 1 --to 4 --via name=Bercy --semiring top_k:k=2")["value"] == [160]
    lines = run(f"{QUERY} --from 1 --to 4 --cut-cost time").stdout.splitlines()
    assert (
        "WALK  Châtelet (3)    Louvre (4)  30" in lines and "The cut costs 230, which is the least." in lines
    )
    assert answer("--from 1 --to 4 --cut")["cut"]["cost"] == 2
    printed = run(f"{QUERY} --from 1 --from 2 --to 4 --cut-nodes --cut-budget 1").stdout
    assert "Châtelet (3)  1\nThe cut costs 1 and cuts off" in printed


def test_why_not_shows_the_step_that_fails():
    printed = run(f"{QUERY} --from 1 --to 4 --why-not --pattern", ".[time > 999]+").stdout
    assert "fails time > 999." in printed and "Louvre (4)  time > 999" in printed
    assert "--why-not" in refusal(f"{QUERY} --why-not --csv")


def test_a_batch_obeys_prev_and_via():
    flags = "--graph edges.csv --weight time+coalesce(prev.time,0) --via 2 --pattern ..[time>prev.time]?"
    run(f"batch --out rows.parquet {flags}")
    rows = [tuple(row.values()) for row in pyarrow.parquet.read_table("rows.parquet").to_pylist()]
    assert rows == [("1", "2", 60), ("1", "3", 190), ("2", "3", 70)]


def test_errors_and_warnings_name_flags_and_name_nodes_as_the_question_does():
    by_name = refusal(f"{QUERY}-100 --from name=Olympiades")
    assert "(Olympiades)-[:METRO]->(Bercy)" in by_name
    assert "(1)-[:METRO]->(2)" in refusal(f"{QUERY}-100 --from 1")
    assert "--default-weight" in refusal("query --graph edges.csv --weight nothing")
    assert "The flag --limit is not valid" in refusal(f"{QUERY} --limit -1")
    assert "Ask with --all-paths" in run(f"{QUERY} --from 1 --to 4 --semiring counting --paths").stderr
    assert "The expression `weight`" in in_flags("The expression `weight` fails.")


def test_the_total_of_a_count_says_what_it_counts():
    shown = run("query --graph edges.csv --to 4 --pattern .+ --per node --measure cut_off").stdout
    assert "Sources with a path: 3" in shown and "together" not in shown
