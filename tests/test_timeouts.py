"""`timeout` bounds the writing of an answer too, at every door. No test here measures a time."""

import json
import os
import subprocess
import time
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pytest

import semipath
from semipath.control import current_control
from semipath.limits import Limits
from tests.cli.running import COMMAND, isolate, refusal, run
from tests.service import helpers
from tests.support.service_fixtures import PATIENCE, wait_for

LEAVES = 3000
SLOW = {"source": "hub", "semiring": "slow_to_write", "timeout": 0.4}
SLOW_FLAGS = "--graph star.csv --semiring slow_to_write --timeout 0.4"
LEAF_RULES = ".decl leaf(x: symbol) leaf(y) :- R(_, y). .output leaf"
texts_made = []


@dataclass(frozen=True)
class Slow:
    """A truth value that is quick to compute with. The first text of one waits until the time is up."""

    holds: bool

    def __str__(self):
        if not texts_made:
            wait_for(lambda: current_control().stop[0], 30)
        texts_made.append(self)
        return str(self.holds)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    isolate(monkeypatch, tmp_path)


@pytest.fixture
def star(own_registry):
    """Writing all its rows in `slow_to_write` outlasts any time-out, and has to be given up part of the way."""
    semipath.register_semiring(
        "slow_to_write",
        zero=Slow(False),
        one=Slow(True),
        plus=lambda a, b: Slow(a.holds or b.holds),
        times=lambda a, b: Slow(a.holds and b.holds),
        laws=semipath.Laws(selective=True, closed=0, times_idempotent=True),
        unweighted=Slow(True),
    )
    Path("star.csv").write_text("source,target,type\n" + "".join(f"hub,n{n},R\n" for n in range(LEAVES)))
    graph = semipath.read_graph("star.csv")
    # Compiling is not what should use up the time.
    semipath.provenance(graph, source="hub", semiring="slow_to_write")
    texts_made.clear()
    yield graph
    assert len(texts_made) < LEAVES


def chain(length, weight):
    edges = {"source": range(length), "target": range(1, length + 1), "w": [weight] * length}
    return semipath.read_graph(pa.table({name: list(column) for name, column in edges.items()}))


def text_of(number):
    return format(Decimal(number), "f")


@pytest.mark.parametrize("reading", ["to_json", "to_arrow"])
def test_python_gives_up_writing_an_answer(star, reading):
    with pytest.raises(semipath.OutOfTime, match=r"within 0\.4 s"):
        getattr(semipath.provenance(star, **SLOW), reading)()


def test_python_gives_up_writing_relations_and_leaves_no_file(star):
    with pytest.raises(semipath.OutOfTime):
        semipath.datalog(star, LEAF_RULES, semiring="slow_to_write", timeout=0.4, output="out")
    assert list(Path().glob("out/*")) == []


def test_python_gives_up_making_json_of_relations(star):
    with pytest.raises(semipath.OutOfTime):
        semipath.datalog(star, LEAF_RULES, semiring="slow_to_write", timeout=0.4).to_json()


def test_an_answer_can_be_read_long_after_its_time_out(monkeypatch):
    graph, program = chain(40, 500), ".decl a(x: number) a(1). .output a"
    counts = semipath.provenance(graph, source=0, semiring="counting", weight="w", timeout=PATIENCE)
    walks = semipath.provenance(graph, source=0, target=2, semiring="sorp", timeout=PATIENCE)
    relations = semipath.datalog(None, program, timeout=PATIENCE)
    now = time.monotonic
    with monkeypatch.context() as later:
        later.setattr(time, "monotonic", lambda: now() + 10 * PATIENCE)
        assert counts.results[-1]["value"] == 500**40
        assert counts.to_json()["results"][-1]["value"] == str(500**40)
        assert counts.to_arrow()["value"][-1].as_py() == str(500**40)
        assert len(walks.value[0]) == 2
        relations.write("out", values=False)
    assert Path("out/a.csv").read_text() == "1\n"


@pytest.mark.parametrize(
    "line",
    [
        "query --from hub",
        "query --from hub --csv",
        "query --from hub --json",
        "batch --from hub --out rows.parquet",
        "datalog leaves.dl -D -",
        "datalog leaves.dl",
    ],
)
def test_a_command_gives_up_writing_and_prints_no_part_of_an_answer(star, line):
    Path("leaves.dl").write_text(LEAF_RULES)
    assert "0.4 s" in refusal(f"{line} {SLOW_FLAGS}")
    assert not Path("rows.parquet").exists()
    assert not Path("leaf.csv").exists()


@pytest.mark.parametrize(
    ("method", "route", "arguments"),
    [
        ("POST", "/provenance", {"json": SLOW}),
        ("GET", "/provenance", {"params": SLOW | {"format": "csv"}}),
        ("POST", "/datalog", {"json": {"program": LEAF_RULES, "semiring": "slow_to_write", "timeout": 0.4}}),
        ("POST", "/explorer/reach", {"json": {"request": SLOW}}),
    ],
)
def test_the_service_gives_up_writing_and_frees_its_thread(star, serve, method, route, arguments):
    client = serve(star)
    assert "0.4 s" in helpers.refusal(client.request(method, route, **arguments), 504, "timeout")
    wait_for(lambda: not helpers.running(client))


@pytest.mark.parametrize(
    ("length", "flags"), [(6000, "--semiring counting --csv"), (1950, "--paths --json"), (1950, "--paths")]
)
def test_huge_counts_and_long_walks_are_given_up(length, flags):
    Path("chain.csv").write_text("source,target,w\n" + "".join(f"{n},{n + 1},500\n" for n in range(length)))
    assert "No answer within 0.5 s" in refusal(
        f"query --graph chain.csv --from 0 --weight w --timeout 0.5 {flags}"
    )


def test_a_command_that_waits_for_its_file_ends():
    os.mkfifo("facts.csv")
    line = "query --graph facts.csv --timeout 0.1"
    ended = subprocess.run([*COMMAND, *line.split()], capture_output=True, text=True, timeout=PATIENCE)
    assert (ended.returncode, ended.stdout) == (1, "")
    assert "Error: No answer within 0.1 s" in ended.stderr


def test_reading_the_file_counts(monkeypatch):
    Path("edges.csv").write_text("source,target\n1,2\n")
    read_bytes = Path.read_bytes

    def slowly(path):
        time.sleep(0.3 * (path.name == "edges.csv"))
        return read_bytes(path)

    monkeypatch.setattr(Path, "read_bytes", slowly)
    for command in ("query", "probability --from 1 --to 2 --probability 0.5"):
        run(f"{command} --graph edges.csv")
        assert "No answer within 0.25 s" in refusal(f"{command} --graph edges.csv --timeout 0.25")


def test_json_that_is_printed_a_row_at_a_time_is_what_dumps_gives():
    Path("edges.csv").write_text("source,target\nä,b\nb,c\n", "utf-8")
    printed = run("query --graph edges.csv --from ä --paths --json").stdout
    assert printed == json.dumps(json.loads(printed)) + "\n"
    assert len(json.loads(printed)["results"]) == 3


def test_a_count_of_thousands_of_digits_is_exact_in_every_form():
    answer = semipath.provenance(chain(1700, 500), source=0, target=1700, semiring="counting", weight="w")
    assert answer.value == 500**1700
    assert answer.to_json()["value"] == answer.to_arrow()["value"][0].as_py() == text_of(500**1700)
    assert text_of(500**1700) in repr(answer)


@pytest.mark.parametrize("weight", ["9" * 300_001, "9" * 10_000], ids=["given", "computed"])
def test_a_whole_number_with_too_many_digits_is_refused(weight):
    with pytest.raises(semipath.LimitExceeded, match="SEMIPATH_MAX_INTEGER_DIGITS"):
        semipath.provenance(chain(40, 1), source=0, semiring="counting", weight="none", default_weight=weight)


def test_the_limit_on_digits_is_the_request_s_own(serve):
    client = serve(chain(40, 500), limits=Limits(integer_digits=100))
    request = {"source": 0, "semiring": "counting", "weight": "w"}
    assert helpers.ask(client, **request, target=37)["value"] == str(500**37)
    refused = client.post("/provenance", json=request | {"target": 38})
    assert "SEMIPATH_MAX_INTEGER_DIGITS" in helpers.refusal(refused, 413, "limit_exceeded")
