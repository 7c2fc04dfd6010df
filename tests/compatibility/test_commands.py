"""The released flags and settings. More may come; none of these may go or change its meaning."""

import json
import shlex

import pytest
from typer.testing import CliRunner

from semipath.cli.main import app
from tests.cli.running import refusal, run
from tests.support.service_fixtures import ServiceProcess, client_of

READING = "--nodes --format --columns --node-columns --encoding --decimal --sheet --date --walk-radius"
NEO4J = "--uri --username --database --key-property --home"
GRAPH = f"--graph {READING} {NEO4J}"
WALKS = """--from --to --pattern --undirected --remove --remove-node --add --property --request --timeout --match
--parameter --strict --via"""
VALUES = "--semiring --weight --default-weight"
SERVER = "--home --bolt-port --http-port"
FLAGS = {
    "demo": f"--sample --port {SERVER} {READING}",
    "load": f"{READING} {NEO4J}",
    "query": f"""{WALKS} {VALUES} {GRAPH} --algorithm --within --having --order --paths --critical --mode --all-paths
    --path-limit --cut --cut-cost --explain --limit --memoize --no-memoize --json --csv""",
    "probability": f"""{WALKS} {GRAPH} --probability --method --epsilon --seed --importance --limit --weight
    --node-probability --deviation --chances --deadline --json""",
    "datalog": f"-F --fact-dir -D --output-dir {VALUES} {GRAPH} --explain --neo4j --timeout",
    "batch": f"--out --scheduler {WALKS} {VALUES} {GRAPH} --mode --algorithm --within --having --order",
    "serve": f"{GRAPH} --host --port --allow-no-key --jobs-dir",
    "neo4j start": f"{SERVER} --release",
    "neo4j stop": SERVER,
    "neo4j status": SERVER,
    "neo4j plugin": "--help",
}
LIMITS = """BODY_BYTES REQUESTS ROWS TIMEOUT_SECONDS JOBS MEMOS PATTERN_LENGTH PATTERN_DEPTH REPETITION AUTOMATON_STATES
K WEIGHTS PRODUCT_NODES UNFOLDED_ARCS JUDGED_PAIRS WORK WORK_BYTES INDEX_BYTES CACHE_BYTES SNAPSHOT_BYTES CIRCUIT_GATES
EXPANSION INTEGER_DIGITS WALK_STEPS PATH_STEPS PROGRAM_LENGTH DATALOG_TUPLES EXACT_STATES SAMPLES ARCHIVE_BYTES"""
SETTINGS = "PORT ALLOW_NO_KEY ALLOWED_HOSTS DEFAULT_TIMEOUT SHUTDOWN_SECONDS WARM QUERY_KEY LOG_LEVEL"
PAIR = "--from s --to t"


@pytest.fixture(autouse=True)
def _edges(read):
    read("source,target,type,w,open\ns,m,R,1,0.5\nm,t,R,2,0.5\ns,t,R,5,0.5\n")


def printed(command, flags):
    return json.loads(run(f"{command} --graph edges.csv --json", *shlex.split(flags)).stdout)


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(command):
    """Also those that it only refuses, and that its help therefore leaves out."""
    assert [flag for flag in FLAGS[command].split() if "No such option" in _usage_error(command, flag)] == []
    assert "No such option" in _usage_error(command, "--unheard-of")


def _usage_error(command, flag):
    return CliRunner().invoke(app, [*command.split(), flag, "1", "--help"]).stderr


@pytest.mark.parametrize(
    ("flags", "value"),
    [
        (f"{PAIR} --weight w --pattern R+ --algorithm dijkstra --timeout 600 --no-memoize --strict", 3),
        ('--from id=t --to \'{"where": {"id": "s"}}\' --to m --undirected --weight w', 2),
        (f"{PAIR} --semiring top_k:k=2 --weight w --mode acyclic", [3, 5]),
        (f"{PAIR} --semiring pareto --weight w --weight '1 + 0 * w'", [[3, 2], [5, 1]]),
        (f"""{PAIR} --weight '{{"by_type": {{"Q": 1}}}}' --default-weight 7""", 7),
        (f"{PAIR} --weight w --remove 'R[w = 1]'", 5),
        (f"{PAIR} --weight w --remove-node m", 5),
        (f"""{PAIR} --weight w --add '{{"source": "s", "target": "t", "properties": {{"w": 2}}}}'""", 2),
        (f"{PAIR} --via m", 2),
        (f"{PAIR} --weight w --within 2", "Infinity"),
        (
            "--match '({id: $start})-[r WHERE r.w > $least]->+()' --parameter start=s --parameter least=1 --weight w",
            5,
        ),
    ],
)
def test_a_query_s_flags_keep_their_meanings(flags, value):
    assert printed("query", flags)["value"] == value


def test_the_flags_that_shape_an_answer_keep_their_meanings():
    rows = printed("query", "--weight w --having 'value > 0' --order descending --limit 2 --property id")
    assert [(row["target"]["properties"], row["value"]) for row in rows["results"]] == [
        ({"id": "t"}, 3),
        ({"id": "t"}, 2),
    ]
    [row] = printed("query", f"{PAIR} --semiring counting --all-paths --path-limit 1")["results"]
    assert (row["value"], len(row["paths"]), row["paths_truncated"]) == (2, 1, True)
    assert [printed("query", f"{PAIR} {flag}")["cut"]["cost"] for flag in ("--cut", "--cut-cost w")] == [2, 6]
    assert len(printed("query", f"{PAIR} --weight w --critical")["critical"]) == 2
    assert printed("query", f"{PAIR} --explain")["results"] == []
    assert run(f"query --graph edges.csv {PAIR} --csv").stdout.split() == ["source,target,value", "s,t,1"]


@pytest.mark.parametrize(
    ("flags", "chance"),
    [
        ("--probability open --method exact", 0.625),
        ("--probability 1 --node-probability 0.5", 0.25),
        ("--probability open --weight w --deadline 4", 0.25),
    ],
)
def test_a_probability_s_flags_keep_their_meanings(flags, chance):
    assert printed("probability", f"{PAIR} {flags}")["probability"] == chance


@pytest.mark.parametrize("name", [*(f"MAX_{limit}" for limit in LIMITS.split()), *SETTINGS.split()])
def test_a_setting_is_still_read(monkeypatch, name):
    # With the graph's file missing, no service starts even if the setting is ignored.
    monkeypatch.setenv(f"SEMIPATH_{name}", "a:b")
    assert f"SEMIPATH_{name} " in refusal("serve --graph absent.csv")


def test_the_service_s_keys_and_limits_keep_their_meanings():
    settings = {"SEMIPATH_API_KEY": "main", "SEMIPATH_QUERY_KEY": "second", "SEMIPATH_MAX_K": "2"}
    with ServiceProcess(settings, "--graph", "edges.csv") as service, client_of(service.url) as stranger:
        assert stranger.get("/provenance").json()["code"] == "unauthorized"
        assert stranger.get("/provenance", params={"key": "second"}).status_code == 200
        assert service.client.get("/provenance", params={"k": 3}).json()["code"] == "limit_exceeded"
