import json
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from tests.cli.running import refusal, run

PROBABILITY = "probability --graph edges.csv --nodes nodes.csv --from 1 --to 4"
CLOSURE = """
.decl path(x: symbol, y: symbol)
.output path
path(x, y) :- METRO(x, y).
path(x, z) :- path(x, y), METRO(y, z).
"""
DECLARED = ".decl METRO(x: symbol, y: symbol)\n.input METRO\n"


def lines_of(path):
    return sorted(Path(path).read_text().splitlines())


def test_probability_and_importance():
    shown = run(f"{PROBABILITY} --probability open --importance --limit 1").stdout
    assert shown.startswith("Probability: 0.625 (exact)\n")
    assert "BUS   Olympiades (1)  Louvre (4)  0.75        1           0.25\n" in shown
    assert json.loads(run(f"{PROBABILITY} --probability 0.5 --json").stdout)["probability"] == 0.5625


def test_nodes_fail_and_are_ranked():
    shown = run(f"{PROBABILITY} --probability 1 --node-probability 0.5 --importance").stdout
    assert shown.startswith("Probability: 0.25 (exact)\n")
    assert ["(node)", "Louvre", "(4)", "0.5", "0.5", "0"] in map(str.split, shown.splitlines())


def test_a_sample_shows_its_interval_and_follows_its_seed():
    shown = [
        run(f"{PROBABILITY} --probability open --method sample --seed {seed}").stdout for seed in (1, 1, 2)
    ]
    assert shown[0] == shown[1] != shown[2]
    assert "(sampled; 95% interval 0.6" in shown[0]


def test_travel_times():
    shown = run(f"{PROBABILITY} --probability open --weight time --deadline 180").stdout
    assert shown.startswith("Probability: 0.25 (exact)\n")
    assert "Route 1: 0.25 (exact), mean time 160\n  METRO  Olympiades > Bercy > Châtelet\n" in shown
    varying = run(
        f"{PROBABILITY} --pattern BUS --weight time --deviation spread --deadline 200 --json"
    ).stdout
    # A log-normal time is below its mean with the chance Φ(sigma / 2).
    assert json.loads(varying)["probability"] == pytest.approx(0.549, abs=0.015)
    assert "Give --weight with one of" in refusal(f"{PROBABILITY} --deviation spread")


def test_datalog_reads_and_writes_souffles_files():
    Path("facts").mkdir()
    Path("facts/METRO.facts").write_text("a\tb\t2\nb\tc\t3\n")
    Path("closure.dl").write_text(DECLARED + CLOSURE + ".printsize path\n")
    assert run("datalog closure.dl -Ffacts -D out --semiring tropical").stdout == "path\t3\n"
    assert lines_of("out/path.csv") == ["a\tb\t2", "a\tc\t5", "b\tc\t3"]


def test_datalog_over_a_graph():
    run("datalog - --graph edges.csv", stdin=DECLARED + CLOSURE)
    assert lines_of("path.csv") == ["1\t2", "1\t3", "2\t3"]
    printed = run("datalog - --graph edges.csv -D - --semiring tropical --weight time", stdin=CLOSURE).stdout
    assert "1\t3\t130\n" in printed
    assert not Path("-").exists()


def test_a_programs_error_has_its_place():
    Path("bad.dl").write_text(".decl a(x: number)\na(x) :- !a(x).")
    assert "Line 2" in refusal("datalog bad.dl")


def test_batch():
    Path("request.json").write_text('{"pattern": "METRO+", "weight": "time"}')
    assert "Wrote 3 rows to pairs" in run("batch --request request.json --out pairs --graph edges.csv").stdout
    expected = {"source": ["1", "1", "2"], "target": ["2", "3", "3"], "value": [60, 130, 70]}
    assert pq.read_table("pairs").to_pydict() == expected
    Path("folder").mkdir()
    run("batch --pattern METRO+ --weight time --out folder --graph edges.csv")
    assert pq.read_table("folder").to_pydict() == expected
    assert "is not the result of a batch" in refusal("batch --out edges.csv --graph edges.csv")
